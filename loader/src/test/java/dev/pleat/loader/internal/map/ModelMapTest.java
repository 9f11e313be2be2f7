package dev.pleat.loader.internal.map;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.internal.FormsModel;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Layers;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class ModelMapTest {
    private static final Layer DROPPED =
            new Layer("blocks.1.mlp", 8, 8, "dropped", 0, 0, "none", List.of(), new Layer.Dense(0, 0, 0));

    private static Layer layer(String name, long denseBytes, Layer.Part... parts) {
        long bytes = Arrays.stream(parts).mapToLong(Layer.Part::bytes).sum();
        return new Layer(
                name, 8, 8, parts[0].form(), bytes, 64, "kernel", List.of(parts), new Layer.Dense(64, denseBytes, 64));
    }

    private static List<String> all(String pattern, String text) {
        return Pattern.compile(pattern)
                .matcher(text)
                .results()
                .map(match -> match.group(1))
                .toList();
    }

    @Test
    void areaFollowsBytes() {
        List<Layer> layers = List.of(
                layer("embedding.tokens", 8000, new Layer.Part(Layer.Kind.DENSE, "f16", 8000)),
                layer(
                        "blocks.0.mlp.up",
                        1000,
                        new Layer.Part(Layer.Kind.SPARSE, "70% sparse f16", 400),
                        new Layer.Part(Layer.Kind.LOW_RANK, "low-rank(2) f16", 100)),
                layer(
                        "blocks.0.mlp.down",
                        3000,
                        new Layer.Part(Layer.Kind.TWO_OF_FOUR, "2:4 int4/32 scales:f32", 1800)),
                DROPPED);
        String page = new ModelMap("model", "llama", layers).fragment("");
        String grid = page.substring(page.indexOf("class=\"grid\""));
        assertThat(all(",([\\d.]+)fr", grid)).containsExactly("25.00", "75.00");
        assertThat(all("--rows:([\\d.]+)", grid)).containsExactly("2.00");
        assertThat(all("<i class=\"([\\w-]+\" style=\"width:[\\d.]+)", grid))
                .extracting(bar -> bar.replace("\" style=\"width:", " "))
                .containsExactly("dense 100.00", "sparse 40.00", "low-rank 10.00", "two-of-four 60.00");
        assertThat(all("class=\"label\"><b>(.*?)</b>", grid)).containsExactly("", "70% + r2", "2:4 int4");
        assertThat(grid).contains("grid-column:span 2\"><span>MLP </span>dropped");
    }

    @Test
    void aModelsOwnTextIsEscapedAndNothingIsFetched() {
        String text = "{}\"'></title><script src=x>&amp;";
        String page =
                new ModelMap(text, text, List.of(layer("head", 10, new Layer.Part(Layer.Kind.DENSE, text, 10)))).page();
        assertThat(page)
                .doesNotContain("<script", "&amp;", "url(", "@import", "href", "://")
                .containsOnlyOnce("</title>")
                .contains(
                        "<h1>{}&#34;&#39;&#62;&#60;/title&#62;&#60;script src=x&#62;&#38;amp;</h1>",
                        "default-src 'none'");
    }

    @ParameterizedTest
    @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "DENSE")
    void colourIsNotTheOnlyCue(Layer.Kind kind) {
        assertThat(ModelMap.style()).containsPattern("\\." + Words.cssClass(kind) + " \\{ background: [\\w-]+gradient");
    }

    @Test
    void everyProjectionOfAMixedModelCanBeFocused() {
        try (FormsModel sample = new FormsModel();
                Engine engine = new Engine(sample.transformer, Devices.open(Backend.PORTABLE, 1), 8)) {
            List<String> expected = new ArrayList<>(sample.transformer.linears().keySet());
            expected.removeIf(name -> name.endsWith("Turn"));
            expected.add(0, "embedding.tokens");
            assertThat(all(
                            "tabindex=\"0\" role=\"img\" aria-label=\"([\\w.]+):",
                            new ModelMap("forms", "forms", Layers.of(engine)).page()))
                    .isEqualTo(expected);
        }
    }
}
