package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;

/** The flags that change a model as it is loaded. The loader's own tests check what they compute. */
class ModelFlagsTest extends CommandFixture {
    private static final String LLAMA = "../loader/src/test/resources/models/llama";
    private static final String ADAPTER = "../loader/src/test/resources/adapters/llama";

    private static double cacheBytes(String bits) {
        return pleat("bench", LLAMA, "-p", "64", "-n", "0", "--warm-up", "0", "--cache-bits", bits, "--json")
                .number("cacheBytes");
    }

    @Test
    void anAdapterRunsBesideTheWeightsUnlessItIsMerged() {
        assertThat(pleat("inspect", LLAMA, "--adapter", ADAPTER).text()).contains("bf16 + low-rank(3) f32");
        assertThat(pleat("inspect", LLAMA, "--adapter", ADAPTER, "--merge").text())
                .doesNotContain("low-rank");
        pleat("inspect", LLAMA, "--merge").failedWith(2, "--merge needs --adapter");
        pleat("run", model, "a", "--adapter", ADAPTER, "--merge").failedWith(1, "adapter llama", "another model");
    }

    @Test
    void compressWritesWhatLoadingWouldMake() throws IOException {
        String list = file("drop", "attn\nnone\n");
        String output = path("merged.pleat");
        pleat("compress", LLAMA, "--adapter", ADAPTER, "--drop", list, "-o", output)
                .text();

        GenerationOptions few = GenerationOptions.builder().maxTokens(20).build();
        LoadOptions.Builder options = LoadOptions.builder().dropList(Path.of(list));
        try (LanguageModel written = Pleat.languageModel(output);
                LanguageModel unadapted = Pleat.languageModel(LLAMA, options.build());
                LanguageModel merged = Pleat.languageModel(
                        LLAMA, options.mergedAdapter(ADAPTER).build())) {
            int[] prompt = {5, 6, 7};
            assertThat(written.layers()).isEqualTo(merged.layers());
            assertThat(written.complete(prompt, few).tokens())
                    .isEqualTo(merged.complete(prompt, few).tokens())
                    .isNotEqualTo(unadapted.complete(prompt, few).tokens());
        }
        pleat("compress", LLAMA, "-o", output).failedWith(2, "--recipe");
    }

    @Test
    void aDropListRemovesLayers() throws IOException {
        assertThat(pleat("inspect", LLAMA, "--drop", file("drop", "attn\nnone\n"))
                        .text())
                .contains("blocks.1.attention.query")
                .containsPattern("blocks.0.attention .* dropped")
                .doesNotContain("blocks.0.attention.");
        pleat("inspect", LLAMA, "--drop", path("absent")).failedWith(1, "absent");
    }

    @Test
    void fewerCacheBitsTakeFewerBytes() {
        assertThat(cacheBytes("8")).isStrictlyBetween(cacheBytes("4"), cacheBytes("16"));
        pleat("run", model, "a", "--cache-bits", "5").failedWith(2, "32, 16, 8 or 4");
    }
}
