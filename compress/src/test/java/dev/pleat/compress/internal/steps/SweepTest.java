package dev.pleat.compress.internal.steps;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.Role;
import dev.pleat.compress.internal.method.Sweep;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** What a method is shown, against transformers' hooks on a model whose blocks' matrices are halved. */
class SweepTest extends MethodFixture {
    /** The cache's 16 bits move attention's results by some ten-thousandths. */
    private static final double CLOSE = 2e-3;

    private StepContext hooked() {
        Matrix ids = reference("windows");
        return context(IntStream.range(0, ids.rows())
                .mapToObj(i -> IntStream.range(0, ids.columns())
                        .map(j -> (int) ids.get(i, j))
                        .toArray())
                .toList());
    }

    private static Form halve(Layer layer) {
        return layer.packer().dense(layer.weights().times(0.5));
    }

    private Map<String, Layer> shown(Sweep sweep) {
        Map<String, Layer> layers = new LinkedHashMap<>();
        sweep.blocks(layer -> {
            layers.put(layer.name(), layer);
            return halve(layer);
        });
        return layers;
    }

    @ParameterizedTest
    @CsvSource({"attention.query, QUERY", "attention.output, OUTPUT", "mlp.up, UP", "mlp.down, DOWN"})
    void statisticsFollowTheCompressedPrefix(String name, Role role) {
        Layer layer = shown(hooked().sweep(checkpoint("llama"))).get("blocks.1." + name);
        Inputs inputs = layer.inputs();
        assertThat(layer.role()).isEqualTo(role);
        assertThat(inputs.norms()[3])
                .isCloseTo(Math.sqrt(reference(role + "/gram").get(3, 3)), within(0.01));
        assertThat(distance(inputs.gram(), reference(role + "/gram"))).isLessThan(CLOSE);
        assertThat(distance(inputs.drift(), reference(role + "/drift"))).isLessThan(CLOSE);
        if (role == Role.DOWN) {
            assertThat(distance(inputs.hiddenDrift(), reference("DOWN/hidden"))).isLessThan(CLOSE);
            assertThat(inputs.means()[5]).isCloseTo(reference("DOWN/means").get(0, 5), within(1e-4));
        }
    }

    @Test
    void mapsWithOneInputShareItsStatistics() {
        Map<String, Layer> layers = shown(hooked().sweep(checkpoint("llama")));
        assertThat(layers).hasSize(14);
        assertThat(layers.values().stream().map(Layer::inputs).distinct()).hasSize(8);
    }

    @Test
    void withinBlocksEachBlockStartsFromTheSource() {
        Map<String, Layer> layers = shown(hooked().sweep(checkpoint("llama")).withinBlocks());
        Inputs first = layers.get("blocks.1.attention.query").inputs();
        assertThat(distance(first.gram(), reference("QUERY/source"))).isLessThan(CLOSE);
        assertThat(first.drift().squaredNorm()).isZero();
        assertThat(layers.get("blocks.1.mlp.down").inputs().drift().squaredNorm())
                .isPositive();
    }

    @Test
    void aSurveySeesTheSource() {
        List<double[]> found = hooked().survey(
                        checkpoint("llama"), layer -> layer.inputs().gram().diagonal());
        assertThat(found.getLast()).containsExactly(reference("DOWN/source").diagonal(), within(0.1));
    }

    @Test
    void statisticsAreTakenAfterATransform() {
        Transformer model = checkpoint("llama")
                .mapLinears((name, linear) -> name.equals("blocks.1.attention.output")
                        ? linear.withForm(Chain.of(Hadamard.of(64), linear.form()))
                        : linear);
        Matrix hadamard = Matrix.of(64, 64, (i, j) -> Integer.bitCount(i & j) % 2 == 0 ? 0.125 : -0.125);
        Matrix expected = hadamard.times(reference("OUTPUT/source")).times(hadamard);
        assertThat(distance(hooked().observe(model).layers(1).get(3).inputs().gram(), expected))
                .isLessThan(CLOSE);
    }

    @Test
    void theJudgeAgreesWithTransformers() {
        Transformer source = checkpoint("llama");
        Transformer halved = hooked().solve(source, SweepTest::halve);
        Judge judge = hooked().judge(source, 1000);
        Matrix scores = reference("scores");
        assertThat(judge.kl(source, 1)).isCloseTo(0, within(1e-6));
        assertThat(judge.kl(halved)).isCloseTo(scores.get(0, 0), within(CLOSE));

        assertThat(judge.similarity(halved)).isCloseTo(scores.get(0, 2), within(CLOSE));
    }

    @Test
    void correctionMakesUpForEarlierErrors() {
        Transformer source = model(FloatEncoding.F32, false);
        Function<Boolean, Transformer> harmed = corrects -> context(32).solve(source, layer -> {
            boolean harm = layer.role() == Role.VALUE || layer.role() == Role.UP;
            return harm
                    ? halve(layer)
                    : corrects ? layer.packer().dense(layer.corrected(1e-3).read(0, layer.rows())) : layer.unchanged();
        });
        assertThat(kl(source, harmed.apply(true))).isLessThan(kl(source, harmed.apply(false)) / 5);
    }

    @Test
    void aSublayerMayChangeItsWidth() {
        int[] kept = {0, 1, 2, 5, 8, 13};
        Packer packer = new Packer(memory, FloatEncoding.F32);
        Function<Linear, Linear> rows =
                linear -> new Linear(packer.dense(Packer.expand(linear.form()).selectRows(kept)), null);
        List<Integer> widths = new ArrayList<>();
        Transformer result = hooked().sweep(checkpoint("llama"))
                .sublayers((_, sublayer, inner) -> {
                    widths.add(inner.gram().rows());
                    if (!(sublayer instanceof Mlp mlp)) {
                        return sublayer;
                    }
                    Form down = packer.dense(Packer.expand(mlp.down().form()).selectColumns(kept));
                    return new Mlp(
                            rows.apply(mlp.gate()), rows.apply(mlp.up()), new Linear(down, null), mlp.activation());
                })
                .result();
        assertThat(widths).containsExactly(64, 20, 64, 20);
        assertThat(form(result, "blocks.1.mlp.down").inputs()).isEqualTo(6);
    }

    @Test
    void aSharedMatrixIsSolvedOnceAndStaysShared() {
        Transformer separate = checkpoint("llama");
        Form shared = form(separate, "blocks.0.mlp.up");
        Transformer source =
                separate.mapLinears((name, linear) -> name.endsWith(".up") ? linear.withForm(shared) : linear);
        assertThat(shown(hooked().sweep(source))).hasSize(13);
        assertThat(hooked().solve(source, SweepTest::halve).weightBytes()).isEqualTo(source.weightBytes());
    }

    @Test
    void tensorFactorsOfOneShapeStayApart() {
        Transformer source = checkpoint("llama");
        Function<Layer, Form> scaled = layer -> {
            int width = layer.columns();
            return Chain.of(
                    new Diagonals(width, width, vector(width, 1)),
                    Along.last(2, new Diagonals(width / 2, width / 2, vector(width / 2, 1))),
                    layer.unchanged());
        };
        Map<String, Matrix> made = new LinkedHashMap<>();
        Transformer result = context(1).solve(source, layer -> {
            Form form = scaled.apply(layer);
            made.put(layer.name(), Packer.expand(form));
            return form;
        });

        assertThat(made)
                .hasSize(14)
                .allSatisfy((name, matrix) ->
                        assertThat(distance(expanded(result, name), matrix)).isZero());
    }

    @Test
    void calibrationBringsCpFactorsCloserToTheSourceAndCannotReachThemLater() {
        Transformer source = checkpoint("llama");
        Step step = Recipe.parse("cp(0.5, modes=2, least=0, iterations=5)", Steps.ALL)
                .entries()
                .getFirst()
                .step();
        StepContext blind = new StepContext(memory, 1, Progress.start("test", (_, _, _) -> {}), 0, null);

        assertThat(kl(source, step.apply(source, context(20)))).isLessThan(kl(source, step.apply(source, blind)));
        assertThat(warnings).noneMatch(warning -> warning.contains("tensor factors"));

        new Sweep(step.apply(source, blind), context(20)).blocks(Layer::unchanged);
        assertThat(warnings).anyMatch(warning -> warning.contains("The tensor factors of 14 layers stay as they are"));
    }
}
