package dev.pleat.loader.internal.gguf;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.tensor.Tensor;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** Against tools/reference/gguf_types.py. */
class GgufTypeTest {
    private static final Path FOLDER = TinyModels.RESOURCES.resolve("gguf");

    static Stream<String> types() {
        return Stream.<Enum<?>>concat(Stream.of(FloatEncoding.values()), Stream.of(BlockType.values()))
                .map(Enum::name);
    }

    @ParameterizedTest
    @MethodSource("types")
    void decodesToExactlyTheValuesOfTheGgufPackage(String type) {
        try (GgufFile file = GgufFile.open(FOLDER.resolve("types.gguf"));
                SafetensorsFile reference = SafetensorsFile.open(FOLDER.resolve("types.safetensors"));
                Memory memory = Platform.current().openMemory()) {
            Tensor tensor = file.tensors().get(type);
            Packed packed = Packed.fromWords(memory, tensor.packedShape(Packed.Layout.STRIPS), 1, tensor::words);
            float[] expected = reference.tensor(type).floats();
            assertThat(expected).hasSize(packed.rows() * packed.columns());
            float[] values = new float[packed.depth()];
            for (int row = 0; row < packed.rows(); row++) {
                packed.reader().read(row, values);
                for (int column = 0; column < packed.columns(); column++) {
                    // Adding zero gives both zeros one sign.
                    assertThat(values[column] + 0f)
                            .as("%d, %d", row, column)
                            .isEqualTo(expected[row * packed.columns() + column] + 0f);
                }
            }
        }
    }

    @ParameterizedTest
    @EnumSource(BlockType.class)
    void noticesJustTheBlocksThatDecodeToSomethingNotFinite(BlockType type) {
        int columns = type.blockColumns();
        int[] words = new int[type.encoding().words(columns)];
        float[] values = new float[columns];
        int noticed = 0;
        for (int at = 0; at < type.bytes(columns); at += 2) {
            ByteBuffer block = ByteBuffer.allocate((int) type.bytes(columns))
                    .order(LITTLE_ENDIAN)
                    .putShort(at, (short) 0x7C00);
            boolean finite = type.repacker(columns).repack(block, 0, words);
            type.encoding().decode(words, columns, values);
            assertThat(finite).isEqualTo(IntStream.range(0, columns).allMatch(k -> Float.isFinite(values[k])));
            noticed += finite ? 0 : 1;
        }
        assertThat(noticed).isBetween(1, 2);
    }
}
