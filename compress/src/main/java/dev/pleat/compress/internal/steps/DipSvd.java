package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.RankBudget;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.search.Bayesian;
import dev.pleat.compress.internal.search.Search;
import dev.pleat.compress.internal.search.SearchSpace;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * DipSVD: whitening that favours the most important channels, and a search for the share that each block keeps.
 *
 * @param boost multiplies the important channels
 * @param top the share of the channels that are important
 */
record DipSvd(double ratio, double boost, double top, int trials, boolean refit, SearchLimit limit)
        implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "dipsvd", List.of("ratio", "boost", "top", "trials", "refit", SearchLimit.PARAMETER), DipSvd::of);

    private static final double LEAST_KEPT = 0.25;
    private static final int TRIAL_TOKENS = 1024;

    private static DipSvd of(Arguments arguments) {
        return new DipSvd(
                arguments.required("ratio").ratio(),
                arguments
                        .optional("boost")
                        .map(value -> value.number(boost -> boost >= 1 && boost <= 1000, "from 1 to 1000"))
                        .orElse(30.0),
                arguments.share("top", 0.03),
                arguments.count("trials", 0, 40),
                arguments.flag("refit", false),
                SearchLimit.of(arguments));
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        List<Layer> layers = context.observe(model).layers();
        double[] uniform = new double[model.blocks().size()];
        Arrays.fill(uniform, 1 - ratio);
        Map<String, Integer> even = ranks(layers, uniform);
        Map<String, Integer> ranks = trials == 0 ? even : ranks(layers, search(model, layers, uniform, context));
        return context.solve(
                model,
                layer -> WhitenedSvd.factor(
                        layer, Objects.requireNonNull(ranks.get(layer.name())), refit, this::whitening));
    }

    private Map<String, Integer> ranks(List<Layer> layers, double[] kept) {
        return RankBudget.ofEach(layers, ratio)
                .fit(layers.stream()
                        .mapToDouble(layer -> kept[layer.block()] * RankBudget.breakEven(layer))
                        .toArray());
    }

    /** Each layer is factored once, and a trial keeps the first of its components. */
    private double[] search(Transformer model, List<Layer> layers, double[] uniform, StepContext context) {
        List<Form> factored = context
                .prepare(
                        model,
                        1,
                        (layer, _) -> WhitenedSvd.factor(
                                layer, Math.max(1, layer.rankWithin((double) layer.bytes())), false, this::whitening))
                .stream()
                .map(List::getFirst)
                .toList();
        Judge judge = context.judge(model, TRIAL_TOKENS);
        double[] bytes = new double[uniform.length];
        Arrays.fill(bytes, 1); // a block may have been dropped
        layers.forEach(layer -> bytes[layer.block()] += (double) layer.bytes());
        SearchSpace space = new SearchSpace(
                bytes,
                Math.min(LEAST_KEPT, (1 - ratio) / 2),
                1,
                (1 - ratio) * Arrays.stream(bytes).sum());
        return Search.run(
                context,
                limit,
                trials,
                search -> Bayesian.minimize(
                        space,
                        uniform,
                        kept -> search.score(scratch -> {
                            Map<String, Integer> ranks = ranks(layers, kept);
                            Transformer candidate = Layer.replace(
                                    model,
                                    layers,
                                    i -> shorten(
                                            layers.get(i),
                                            factored.get(i),
                                            Objects.requireNonNull(
                                                    ranks.get(layers.get(i).name())),
                                            scratch));
                            return Math.log(1 + 1e-9 - judge.similarity(candidate));
                        }),
                        search));
    }

    private static Form shorten(Layer layer, Form factored, int rank, Memory memory) {
        if (rank == RankBudget.WHOLE) {
            return layer.unchanged();
        }
        return layer.packer().in(memory).lowRank(Packer.factors(factored, rank));
    }

    private Cholesky whitening(Inputs inputs) {
        return inputs.shared(DipSvd.class, Cholesky.class, () -> whitening(inputs.gram(), boost, top));
    }

    /** The factor of D·G·D, where D boosts the channels whose columns of G are longest. */
    static Cholesky whitening(Matrix gram, double boost, double top) {
        int[] order = Ranking.descending(IntStream.range(0, gram.rows())
                .mapToDouble(j -> gram.rows(j, j + 1).squaredNorm())
                .toArray());
        double[] weights = new double[order.length];
        for (int place = 0; place < order.length; place++) {
            weights[order[place]] = place < Math.round(top * order.length) ? boost : 1;
        }
        return Cholesky.of(Matrix.of(gram.rows(), gram.rows(), (i, j) -> weights[i] * gram.get(i, j) * weights[j]), 0);
    }
}
