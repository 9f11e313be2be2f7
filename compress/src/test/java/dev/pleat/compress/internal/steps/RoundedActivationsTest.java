package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoundedActivationsTest extends StepFixture {

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            quantize(4, activations=8)                            | chain(round:int8/32, int4/32)
            quantize(4, group=64, activations=4)                  | chain(round:int4/64, int4/64)
            quantize(4, activations=4, activation-group=token)    | chain(round:int4, int4/32)
            rotate quantize(4, activations=4)                     | chain(hadamard/64, round:int4/32, int4/32)
            quantize(8, activations=8) quantize(8, activations=4) | chain(round:int4/32, int8/32)
            """)
    void mapsOfOneInputShareItsRounding(String recipe, String expected) {
        Transformer model = compress(model(FloatEncoding.F32, false), recipe);
        model.linears().forEach((name, linear) -> {
            if (name.matches(".*(query|key|value|gate|up|down)")) {
                assertThat(linear.form()).hasToString(expected);
            }
        });
        List<Form> query = form(model, "blocks.1.attention.query").parts();
        assertThat(form(model, "blocks.1.attention.value").parts())
                .startsWith(query.subList(0, query.size() - 1).toArray(Form[]::new));
        assertThat(model.head().form().leaves()).noneMatch(Rounded.class::isInstance);
    }

    @Test
    void fourBitsLoseMoreThanEight() {
        Transformer source = model(FloatEncoding.F32, false);
        float[] exact = logits(source);
        double eight = largestDifference(logits(compress(source, "quantize(8, activations=8)")), exact);
        double four = largestDifference(logits(compress(source, "quantize(8, activations=4)")), exact);
        assertThat(eight).isLessThan(four / 4);
    }

    @Test
    void aGroupNeedsAWidth() {
        assertThatThrownBy(() -> compress("llama", "quantize(4, activation-group=64)"))
                .hasMessageContaining("needs activations");
    }
}
