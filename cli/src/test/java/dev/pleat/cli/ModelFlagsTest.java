package dev.pleat.cli;

import static dev.pleat.cli.Outcome.pleat;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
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
        assertThat(pleat("inspect", LLAMA, "--adapter", ADAPTER).text()).contains("sum(bf16, chain(f32, f32))");
        assertThat(pleat("inspect", LLAMA, "--adapter", ADAPTER, "--merge").text())
                .doesNotContain("sum(");
        pleat("inspect", LLAMA, "--merge").failedWith(2, "--merge needs --adapter");
        pleat("run", model, "a", "--adapter", ADAPTER, "--merge").failedWith(1, "adapter llama", "another model");
    }

    @Test
    void aDropListRemovesLayers() throws IOException {
        assertThat(pleat("inspect", LLAMA, "--drop", file("drop", "attn\nnone\n"))
                        .text())
                .contains("blocks.1.attention")
                .doesNotContain("blocks.0.attention");
        pleat("inspect", LLAMA, "--drop", path("absent")).failedWith(1, "absent");
    }

    @Test
    void fewerCacheBitsTakeFewerBytes() {
        assertThat(cacheBytes("8")).isStrictlyBetween(cacheBytes("4"), cacheBytes("16"));
        pleat("run", model, "a", "--cache-bits", "5").failedWith(2, "16, 8 or 4");
    }
}
