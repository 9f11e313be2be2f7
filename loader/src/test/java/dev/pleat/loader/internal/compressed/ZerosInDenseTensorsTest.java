package dev.pleat.loader.internal.compressed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.loader.internal.checkpoint.CheckpointReader;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.gguf.GgufReader;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Form;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Prunes one BF16 matrix of a tiny model where it lies, in its safetensors file and in its GGUF file. */
class ZerosInDenseTensorsTest {
    private static final String TENSOR = "model.layers.0.self_attn.o_proj.weight";
    private static final int COLUMNS = 64;

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource({
        "safetensors, regular,   0, 2:4 bf16",
        "safetensors, regular,   4, 2:4 int4/32",
        "safetensors, scattered, 0, sparse bf16",
        "safetensors, scattered, 8, sparse int8/32",
        "safetensors, slight,    0, bf16",
        "gguf,        regular,   0, 2:4 bf16",
        "gguf,        regular,   8, 2:4 int8/32",
        "gguf,        scattered, 0, sparse bf16"
    })
    void zerosAreFoundAndKept(String format, String pattern, int bits, String form) throws IOException {
        Path checkpoint = TinyModels.checkpoint("llama", folder);
        float[] weights;
        byte[] stored;
        try (SafetensorsFile file = SafetensorsFile.open(checkpoint.resolve("model.safetensors"))) {
            weights = file.tensor(TENSOR).floats();
            stored = new byte[2 * weights.length];
            file.tensor(TENSOR).read(0, ByteBuffer.wrap(stored));
        }
        boolean gguf = format.equals("gguf");
        Path file = gguf
                ? Files.copy(TinyModels.FOLDER.resolve("gguf/rope-linear.gguf"), folder.resolve("llama.gguf"))
                : checkpoint.resolve("model.safetensors");
        byte[] bytes = Files.readAllBytes(file);
        int at =
                new String(bytes, StandardCharsets.ISO_8859_1).indexOf(new String(stored, StandardCharsets.ISO_8859_1));
        Random random = new Random(1);
        for (int i = 0, first = 0; i < weights.length; i++) {
            first = i % 4 == 0 ? random.nextInt(4) : first;
            if (pattern.equals("regular")
                    ? (i + first) % 4 < 2
                    : random.nextInt(10) < (pattern.equals("slight") ? 3 : 6)) {
                weights[i] = 0;
                Arrays.fill(bytes, at + 2 * i, at + 2 * i + 2, (byte) 0);
            }
        }
        Files.write(file, bytes);

        ReadOptions options = new ReadOptions(2, bits, true);
        try (StoredModel model = gguf ? GgufReader.read(file, options) : CheckpointReader.read(checkpoint, options)) {
            Form read = Fixtures.linears(model).get("output").form();
            assertThat(read).hasToString(form);
            float[][] rows = Fixtures.rows(read.matrices().get(0));
            for (int i = 0; i < weights.length; i++) {
                // Weights are below a half, so a step is at most 2^-bits.
                float step = bits == 0 || weights[i] == 0 ? 0 : Math.scalb(1f, -bits);
                assertThat(rows[i / COLUMNS][i % COLUMNS] + 0f).isCloseTo(weights[i], within(step));
            }
        }
    }
}
