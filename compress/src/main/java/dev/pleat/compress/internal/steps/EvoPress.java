package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.calibration.Depths;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.search.Evolution;
import dev.pleat.compress.internal.search.Search;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** EvoPress: an evolutionary search for which sublayers to drop, or for how sparse to make each matrix. */
record EvoPress(double ratio, Mode mode, int generations, SearchLimit limit) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "evopress",
            List.of("ratio", "mode", "generations", SearchLimit.PARAMETER),
            arguments -> new EvoPress(
                    arguments.required("ratio").ratio(),
                    arguments.choice("mode", Mode.DEPTH),
                    arguments.count("generations", 1, 24),
                    SearchLimit.of(arguments)));

    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final int JUDGED_TOKENS = 8192;
    private static final int RANDOM_STARTS = 6;

    /** A matrix's sparsity may lie this many levels above or below the target. */
    private static final int REACH = 2;

    enum Mode {
        DEPTH,
        SPARSE
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        if (model.blocks().stream().allMatch(block -> block.residuals().isEmpty())) {
            throw new PleatException("evopress has nothing to work on: every attention and MLP has been dropped.");
        }
        Judge judge = context.judge(model, JUDGED_TOKENS);
        return mode == Mode.DEPTH ? drop(model, judge, context) : prune(model, judge, context);
    }

    /** The units are the sublayers that are there, by their depths. Level 1 drops one. */
    private Transformer drop(Transformer model, Judge judge, StepContext context) {
        int[] depths = Depths.occupied(model);
        int[] kinds = Arrays.stream(depths).map(depth -> depth % 2).toArray();
        long dropped = Arrays.stream(dropping(kinds, new double[kinds.length])).sum();
        if (dropped == 0) {
            LOG.warning("evopress changed nothing: " + ratio + " of the blocks is less than half a block.");
            return model;
        } else if (dropped == depths.length) {
            throw new PleatException("evopress(" + ratio + ") would leave none of the blocks. Give a smaller ratio.");
        }
        Evolution.Fitness fitness = (profile, windows) -> judge.kl(without(model, depths, profile), windows);
        Evolution evolution =
                new Evolution(Arrays.stream(depths).mapToLong(_ -> 1).toArray(), kinds, 2);
        return without(model, depths, evolve(evolution, fitness, judge, context, search -> {
            // Few generations can be afforded, so one start drops the sublayers that matter least one at a time.
            double[] harmless = IntStream.range(0, depths.length)
                    .mapToDouble(unit -> !search.hasTime()
                            ? Double.NEGATIVE_INFINITY
                            : -search.score(() -> fitness.of(
                                    IntStream.range(0, depths.length)
                                            .map(other -> other == unit ? 1 : 0)
                                            .toArray(),
                                    0)))
                    .toArray();
            return Stream.concat(
                            Stream.of(
                                    harmless,
                                    Arrays.stream(depths).asDoubleStream().toArray()),
                            Stream.generate(() -> search.random()
                                            .doubles(depths.length)
                                            .toArray())
                                    .limit(RANDOM_STARTS))
                    .map(scores -> dropping(kinds, scores))
                    .toList();
        }));
    }

    /** The profile that drops the share of each kind with the highest scores. */
    private int[] dropping(int[] kinds, double[] scores) {
        int[] profile = new int[kinds.length];
        Arrays.stream(kinds).distinct().forEach(kind -> {
            int[] order = Arrays.stream(Ranking.descending(scores))
                    .filter(unit -> kinds[unit] == kind)
                    .toArray();
            Arrays.stream(order, 0, (int) Math.round(ratio * order.length)).forEach(unit -> profile[unit] = 1);
        });
        return profile;
    }

    private static Transformer without(Transformer model, int[] depths, int[] profile) {
        for (int unit = 0; unit < depths.length; unit++) {
            if (profile[unit] == 1) {
                model = Depths.with(model, depths[unit], Depths.EMPTY);
            }
        }
        return model;
    }

    /** The units are the layers. Each is pruned at every level for the search, and afresh at the level that it ends on. */
    private Transformer prune(Transformer model, Judge judge, StepContext context) {
        List<Layer> layers = context.observe(model).layers();
        layers.forEach(layer -> layer.packer().valueBytes());
        List<List<Form>> options = context.prepare(model, 2 * REACH + 1, this::prune);
        Evolution evolution =
                new Evolution(layers.stream().mapToLong(Layer::size).toArray(), new int[layers.size()], 2 * REACH + 1);
        int[] levels = evolve(
                evolution,
                (profile, windows) -> judge.kl(
                        Layer.replace(model, layers, i -> options.get(i).get(profile[i])), windows),
                judge,
                context,
                _ -> List.of(layers.stream().mapToInt(_ -> REACH).toArray()));
        List<String> names = layers.stream().map(Layer::name).toList();
        return context.solve(model, layer -> prune(layer, levels[names.indexOf(layer.name())]));
    }

    private Form prune(Layer layer, int level) {
        double step = Math.min(0.1, Math.min(ratio, 1 - ratio) / (REACH + 1));
        return layer.packer().masked(SparseGpt.prune(layer, SparsePattern.of(ratio + (level - REACH) * step)));
    }

    private int[] evolve(
            Evolution evolution,
            Evolution.Fitness fitness,
            Judge judge,
            StepContext context,
            Function<Search, List<int[]>> starts) {
        double[] levels = Search.run(
                context,
                limit,
                generations + 1,
                search -> Arrays.stream(evolution.run(starts.apply(search), fitness, judge.windows(), search))
                        .asDoubleStream()
                        .toArray());
        return Arrays.stream(levels).mapToInt(level -> (int) level).toArray();
    }
}
