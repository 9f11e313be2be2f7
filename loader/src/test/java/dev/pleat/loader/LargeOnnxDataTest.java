package dev.pleat.loader;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.SPARSE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What comes before the weights is a hole in their file, which takes no room on the disk. */
class LargeOnnxDataTest {
    @ParameterizedTest
    @ValueSource(longs = {1L << 31, 1L << 32})
    void externalDataIsFoundPastTwoAndFourGibibytes(long offset, @TempDir Path folder) throws IOException {
        ByteBuffer weights = ByteBuffer.allocate(16).order(LITTLE_ENDIAN);
        weights.asFloatBuffer().put(new float[] {1, 2, 3, 4});
        try (FileChannel data = FileChannel.open(folder.resolve("data"), CREATE_NEW, WRITE, SPARSE)) {
            data.write(weights, offset);
        }
        // The first arguments are the numbers of the fields in onnx.proto.
        String place = entry("location", "data") + entry("offset", Long.toString(offset)) + entry("length", "16");
        String tensor = field(1, 2) + field(1, 2) + field(2, 1) + field(8, "w") + place + field(14, 1);
        String node = field(1, "x") + field(1, "w") + field(2, "y") + field(4, "MatMul");
        String graph = field(1, node) + field(5, tensor) + field(11, floats("x")) + field(12, floats("y"));
        String model = field(1, 10) + field(7, graph) + field(8, field(2, 21));

        try (Network network = Pleat.network(Files.writeString(folder.resolve("model.onnx"), model, ISO_8859_1))) {
            assertThat(network.run(Tensor.of(new float[] {1, 10}, 1, 2)).floats())
                    .containsExactly(31, 42);
        }
    }

    private static String entry(String key, String value) {
        return field(13, field(1, key) + field(2, value));
    }

    private static String floats(String name) {
        return field(1, name) + field(2, field(1, field(1, 1)));
    }

    /** Protobuf, with a character for each byte. Every number and length here is under 128, and so takes one. */
    private static String field(int number, int value) {
        return Character.toString(number << 3) + Character.toString(value);
    }

    private static String field(int number, String content) {
        return Character.toString((number << 3) | 2) + Character.toString(content.length()) + content;
    }
}
