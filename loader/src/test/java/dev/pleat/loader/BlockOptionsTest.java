package dev.pleat.loader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Block;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Memories and streams in files, caches and on a GPU. python/tests holds their logits to PyTorch's. */
class BlockOptionsTest {
    private static final LoadOptions PORTABLE =
            LoadOptions.builder().backend(Backend.PORTABLE).build();
    private static final GenerationOptions BRIEF =
            GenerationOptions.builder().maxTokens(8).build();

    @TempDir
    Path folder;

    private static TinyModel tiny(String option) {
        TinyModel plain = TinyModel.llama(1);
        return option.equals("memory") ? plain.withMemories(FloatEncoding.F32) : plain.withStreams();
    }

    private static float[][] logits(LanguageModel model) {
        return GpuFixture.logits(EngineModel.engineOf(model));
    }

    private Path write(String option) {
        try (StoredModel stored = tiny(option).stored()) {
            PleatFileWriter.write(stored, folder.resolve("model.pleat"));
        }
        return folder.resolve("model.pleat");
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "streams"})
    void aFileKeepsTheLogitsAndItsLayersAccountForEveryByte(String option) {
        try (LanguageModel made = tiny(option).load(PORTABLE);
                LanguageModel read = Pleat.languageModel(write(option), PORTABLE);
                LanguageModel plain = TinyModel.llama(1).load(PORTABLE)) {
            assertThat(logits(read)).isDeepEqualTo(logits(made));
            assertThat(logits(read)[5]).isNotEqualTo(logits(plain)[5]);
            assertThat(read.layers().stream().mapToLong(Layer::bytes).sum())
                    .isEqualTo(EngineModel.engineOf(read).transformer().weightBytes());
        }
    }

    @ParameterizedTest
    @CsvSource({
        "memory, blocks.2.memory.tables.1, int8/32",
        "memory, blocks.0.memory.key, int8/32",
        "streams, blocks.0.mlp.streams, f32"
    })
    void quantizingSparesOnlyTheGates(String option, String layer, String form) {
        Path file = write(option);
        try (LanguageModel exact = Pleat.languageModel(file, PORTABLE);
                LanguageModel rounded = Pleat.languageModel(
                        file, LoadOptions.builder().quantize(8).build())) {
            assertThat(TinyAdapters.formOf(rounded, layer)).isEqualTo(form);
            assertThat(rounded.compare(exact, TinyModel.tokens(1, 64), 64).kl()).isBetween(1e-7, 0.02);
        }
    }

    @ParameterizedTest
    @CsvSource({"memory, 1", "memory, 3", "streams, 1", "streams, 3"})
    void aGpuGivesTheProcessorsLogitsWhereverTheModelIsSplit(String option, int blocks) {
        LoadOptions gpu = LoadOptions.builder()
                .backend(WatchedDriver.requireOpenCl())
                .gpuLayers(blocks)
                .build();
        try (LanguageModel expected = tiny(option).load(PORTABLE);
                LanguageModel actual = tiny(option).load(gpu)) {
            GpuFixture.assertClose(logits(actual), logits(expected));
        }
    }

    @Test
    void aMemorySurvivesASharedPrefixAndASavedConversation() {
        ConversationOptions options = ConversationOptions.builder()
                .system("Be brief. ".repeat(13))
                .generation(BRIEF)
                .build();
        try (LanguageModel model = tiny("memory").load(PORTABLE);
                LanguageModel other = tiny("memory").load(PORTABLE);
                Conversation first = model.conversation(options);
                Conversation second = model.conversation(options);
                Conversation restored = other.conversation(options)) {
            List<?> opening = SharedModelCase.steps(first.send("Hi"));
            Generation reply = second.send("Hi");
            assertThat(SharedModelCase.steps(reply)).isEqualTo(opening);
            assertThat(reply.timings().prefillTokens()).isEqualTo(reply.promptTokens().length - 128);

            first.save(folder.resolve("talk"));
            restored.restore(folder.resolve("talk"));
            assertThat(SharedModelCase.steps(restored.send("More")))
                    .isEqualTo(SharedModelCase.steps(first.send("More")));
        }
    }

    @Test
    void streamsMustJoinEverySublayerAndTakeNoMemory() {
        assertThatThrownBy(() -> tiny("memory").withStreams())
                .isInstanceOf(PleatException.class)
                .hasMessageContaining("without streams");
        try (StoredModel streams = tiny("streams").stored();
                StoredModel plain = TinyModel.llama(1).stored()) {
            List<Block> mixed = List.of(
                    streams.transformer().blocks().get(0),
                    plain.transformer().blocks().get(1));
            assertThatThrownBy(() -> plain.transformer().withBlocks(mixed)).hasMessageContaining("all must have");
        }
    }
}
