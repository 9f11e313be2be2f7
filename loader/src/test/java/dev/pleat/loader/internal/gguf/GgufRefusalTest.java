package dev.pleat.loader.internal.gguf;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.family.TinyModels;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class GgufRefusalTest {
    private static final String TENSOR = "blk.1.ffn_up.weight";

    // From the end of a matrix's name: a count of axes, two axes, a type and an offset.
    private static final int TYPE_AT = 4 + 16;
    private static final int OFFSET_AT = TYPE_AT + 4;

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource({"16, IQ2_XXS", "34, TQ1_0", "39, MXFP4", "15, Q8_K", "4, type 4", "142, type 142"})
    void refusesOtherTypesByName(int type, String name) throws IOException {
        GgufEditor editor = GgufEditor.of("qwen3");
        editor.buffer().putInt(editor.after(TENSOR) + TYPE_AT, type);
        assertRefused(editor.save(folder), "stored as " + name + ",");
    }

    @ParameterizedTest
    @CsvSource({
        "qwen3, mamba, The architecture mamba is not supported",
        "model, embed, general.type is embed",
        "qwen3.block_count, qwen3.block_cound, has no qwen3.block_count",
        "blk.1.ffn_up.weight, blk.1.ffn_uq.weight, blk.1.ffn_up.weight is missing",
        "blk.1.ffn_up.weight, blk.0.ffn_up.weight, twice",
        "output.weight, outpud.weight, no place for the tensor outpud.weight"
    })
    void refusesUnknownNames(String text, String other, String message) throws IOException {
        assertRefused(GgufEditor.of("qwen3").rename(text, other).save(folder), message);
    }

    @ParameterizedTest
    @ValueSource(strings = {"final_logit_softcapping", "attn_logit_softcapping", "expert_count", "pooling_type"})
    void refusesKeysThatChangeTheArithmetic(String key) throws IOException {
        assertRefused(GgufEditor.of("gemma3-deep").add("gemma3." + key, 2).save(folder), "gemma3." + key);
    }

    @Test
    void refusesAnUnknownRopeType() throws IOException {
        assertRefused(GgufEditor.of("rope-linear").rename("linear", "spiral").save(folder), "rope type spiral");
    }

    @ParameterizedTest
    @CsvSource({"0, 0, is not a GGUF file", "4, 1, GGUF version 1", "4, 50331648, big-endian"})
    void refusesOtherContainers(int at, int value, String message) throws IOException {
        GgufEditor editor = GgufEditor.of("qwen3");
        editor.buffer().putInt(at, value);
        assertRefused(editor.save(folder), message);
    }

    @Test
    void refusesOverlappingTensors() throws IOException {
        GgufEditor editor = GgufEditor.of("qwen3");
        editor.buffer().putLong(editor.after(TENSOR) + OFFSET_AT, 32);
        assertRefused(editor.save(folder), "overlaps");
    }

    @Test
    void refusesAnIncompleteSetOfParts() throws IOException {
        Path source = TinyModels.FOLDER.resolve("gguf");
        for (String part : List.of("llama-00001-of-00003.gguf", "llama-00002-of-00003.gguf")) {
            Files.copy(source.resolve(part), folder.resolve(part));
        }
        Path first = folder.resolve("llama-00001-of-00003.gguf");
        assertRefused(first, "llama-00003-of-00003.gguf is missing");
        assertRefused(folder.resolve("llama-00002-of-00003.gguf"), "ends in -00001-of-00003.gguf");
        Files.copy(first, folder.resolve("llama-00003-of-00003.gguf"));
        assertRefused(first, "once each");
    }

    @Test
    void refusesAFileCutAnywhere() throws IOException {
        byte[] whole = GgufEditor.of("qwen3").buffer().array();
        for (int length = 4; length < whole.length; length += 1 + length / 40) {
            assertRefused(Files.write(folder.resolve("cut.gguf"), Arrays.copyOf(whole, length)), "is cut short");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"phi3-longrope", "gpt2", "rope-yarn-tuned"})
    void aDamagedHeaderLoadsOrFailsClearlyWithinLittleMemory(String name) throws IOException {
        ThreadMXBean thread = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long[] extremes = {0, 1, -1, 255, 1 << 20, Integer.MAX_VALUE, Integer.MIN_VALUE, Long.MAX_VALUE};
        Random random = new Random(1);
        int refused = 0;
        for (int trial = 0; trial < 500; trial++) {
            GgufEditor editor = GgufEditor.of(name);
            int at = random.nextInt(editor.after(TENSOR));
            long value = extremes[random.nextInt(extremes.length)];
            switch (random.nextInt(3)) {
                case 0 -> editor.buffer().put(at, (byte) random.nextInt());
                case 1 -> editor.buffer().putInt(at, (int) value);
                default -> editor.buffer().putLong(at, value);
            }
            Path file = editor.save(folder);
            long before = thread.getCurrentThreadAllocatedBytes();
            try (StoredModel model = GgufReader.read(file, new ReadOptions(1, 0, true))) {
                assertThat(model.transformer().weightBytes()).isLessThan(16 * Files.size(file));
            } catch (PleatException e) {
                assertThat(e).hasMessageStartingWith("edited.gguf ");
                refused++;
            }
            assertThat(thread.getCurrentThreadAllocatedBytes() - before).isLessThan(16 << 20);
        }
        assertThat(refused).isGreaterThan(250);
    }

    private static void assertRefused(Path file, String message) {
        assertThatThrownBy(() -> GgufReader.read(file, TinyModels.AS_STORED))
                .isInstanceOf(PleatException.class)
                .hasMessageContainingAll(file.getFileName().toString(), message);
    }
}
