package dev.pleat.loader.internal.tensor;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Tensor;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NpyTest {
    private static byte[] file(String header, int... data) {
        StringBuilder text = new StringBuilder("\u0093NUMPY\1\0")
                .append((char) header.length())
                .append('\0')
                .append(header);
        Arrays.stream(data).forEach(value -> text.append((char) value));
        return text.toString().getBytes(ISO_8859_1);
    }

    @Test
    void whatNumPyWroteIsWrittenAgainWithTheSameValuesInTheSamePlace() throws IOException {
        for (String name : List.of("dense", "ids")) {
            byte[] original = Files.readAllBytes(Path.of("src/test/resources/networks/dlrm/" + name + ".npy"));
            Tensor tensor = Npy.read(name, original);
            byte[] written = Npy.write(tensor);
            assertThat(written).hasSameSizeAs(original).endsWith(Arrays.copyOfRange(original, 127, original.length));
            assertThat(Npy.read(name, written)).hasToString(tensor.toString());
        }
    }

    @Test
    void readsFortranOrderDoublesAndScalars() {
        assertThat(Npy.read(
                                "a",
                                file("{'descr': '|i1', 'fortran_order': True, 'shape': (2, 3), }", 1, 4, 2, 5, 3, 0xFA))
                        .longs())
                .containsExactly(1, 2, 3, 4, 5, -6);
        Tensor scalar = Npy.read(
                "a", file("{'descr': '<f8', 'fortran_order': False, 'shape': (), }", 0, 0, 0, 0, 0, 0, 0xF8, 0x3F));
        assertThat(scalar.shape()).isEmpty();
        assertThat(scalar.floats()).containsExactly(1.5f);
    }

    @ParameterizedTest
    @CsvSource({">f4, little-endian", "<c8, one of", "|O, one of", "<i4, cannot have 3 bytes", "<f8, cut short"})
    void refusesWhatItCannotRead(String type, String words) {
        assertThatThrownBy(() -> Npy.read(
                        "a.npy", file("{'descr': '" + type + "', 'fortran_order': False, 'shape': (1,), }", 1, 2, 3)))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll("a.npy", words);
    }
}
