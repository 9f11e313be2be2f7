package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.algebra.RobustPca;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.SparsePlusLowRank;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.search.PolicyGradient;
import dev.pleat.compress.internal.search.Search;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.IntToDoubleFunction;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * CAP: robust PCA finds each matrix's low-rank directions, and a policy gradient shares one budget among all the
 * matrices' components and sparse values. These are kept or dropped in bands, since a few dozen forward passes cannot
 * inform a probability for each weight. The sparse part is taken from what the kept components leave.
 *
 * @param ratio the share of the bytes that is removed
 */
record Cap(double ratio, int samples, SearchLimit limit) implements CalibratedStep {
    static final StepType TYPE = new StepType(
            "cap",
            List.of("ratio", "samples", SearchLimit.PARAMETER),
            arguments -> new Cap(
                    arguments.required("ratio").ratio(), arguments.count("samples", 0, 48), SearchLimit.of(arguments)));

    private static final double TOLERANCE = 0.02;
    private static final int RANKS_IN_BAND = Packed.STRIP_ROWS;
    private static final int MOST_RANK_BANDS = 8;

    /** A band of sparse values has this share of those that a matrix starts with. */
    private static final double VALUES_IN_BAND = 0.1;

    /** A matrix's bands: of components and of values, the last that it starts with and the first that it lacks. */
    private static final double[] START = {0.6, 0.4, 0.6, 0.4};

    private static final int TRIAL_TOKENS = 512;
    private static final int FINAL_TOKENS = 2048;

    /** One matrix's components, strongest on its inputs first, and what it keeps of them and of its values at first. */
    private record Pool(Layer layer, Form components, double[] norms, int rank, long values) {
        int available() {
            return components.matrices().getFirst().rows() / RANKS_IN_BAND * RANKS_IN_BAND;
        }

        long band() {
            return Math.min((long) (VALUES_IN_BAND * values), layer.size() - values) / layer.rows() * layer.rows();
        }

        DoubleStream costs() {

            double sparse = (double) band() * layer.packer().valueBytes();
            // A band that changes nothing still costs a byte, since a projection divides by costs.
            return DoubleStream.of(bandBytes(rank - RANKS_IN_BAND), bandBytes(rank), sparse, sparse)
                    .map(cost -> Math.max(1, cost));
        }

        /** Of the band of components from this one on. With padding, bands differ. */
        private double bandBytes(int first) {
            IntToDoubleFunction bytes =
                    count -> (double) layer.packer().lowRankBytes(layer.rows(), layer.columns(), count);
            return first < 0 || first >= available()
                    ? 0
                    : bytes.applyAsDouble(first + RANKS_IN_BAND) - bytes.applyAsDouble(first);
        }

        SparsePlusLowRank keep(int rank, long values, double[] weighting) {
            LowRank factors = Packer.factors(components, rank);
            return new SparsePlusLowRank(
                    SparsePlusLowRank.largest(layer.weights().add(-1, factors.product()), weighting, values), factors);
        }

        SparsePlusLowRank keep(boolean[] bands, int first, double[] weighting) {
            // The upper band counts only on top of the lower, whose price may be less.
            int more = bands[first + 1] && rank < available() ? RANKS_IN_BAND : 0;
            int components = rank + (bands[first] || rank == 0 ? more : -RANKS_IN_BAND);
            return keep(
                    components, values - (bands[first + 2] ? 0 : band()) + (bands[first + 3] ? band() : 0), weighting);
        }
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        List<Layer> layers = context.observe(model).layers();
        layers.forEach(layer -> SparsePlusLowRank.requireValuesWithin(layer, 0, budget(layer)));
        List<double[]> norms = context.survey(model, layer -> layer.inputs().norms());
        List<Pool> pools = context.part("split", part -> pools(layers, norms, part));
        boolean[] bands = choose(model, pools, context);
        List<String> names = layers.stream().map(Layer::name).toList();
        return context.solve(model, layer -> {
            int i = names.indexOf(layer.name());
            return pools.get(i)
                    .keep(bands, START.length * i, layer.inputs().norms())
                    .pack(layer.packer());
        });
    }

    private double budget(Layer layer) {
        return (1 - ratio) * layer.bytes();
    }

    /** Factorizations use one thread, so a block's layers go side by side, the largest first. */
    private List<Pool> pools(List<Layer> layers, List<double[]> norms, StepContext context) {
        Pool[] pools = new Pool[layers.size()];
        Collection<List<Integer>> blocks = IntStream.range(0, layers.size())
                .boxed()
                .collect(Collectors.groupingBy(i -> layers.get(i).block(), TreeMap::new, Collectors.toList()))
                .values();
        context.progress().expect(blocks.size());
        for (List<Integer> block : blocks) {
            context.progress().next();
            Parallel.forEach(block.size(), task -> {
                int i = block.get(block.size() - 1 - task);
                Layer layer = layers.get(i);
                Form components = context.journal()
                        .form(layer.name(), () -> layer.packer().lowRank(components(layer.weights(), norms.get(i))));
                pools[i] = start(layer, components, norms.get(i));
            });
        }
        return List.of(pools);
    }

    /** The low-rank part, with its components reordered by what they carry on the inputs. It has at least one. */
    private static LowRank components(Matrix weights, double[] norms) {
        LowRank all = RobustPca.of(weights, TOLERANCE).lowRank().factors();
        if (all.rank() == 0) {
            return new LowRank(new Matrix(weights.rows(), 1), new Matrix(1, weights.columns()));
        }
        Matrix lefts = all.left().transposed();
        Matrix rights = all.right().scaleColumns(norms);
        int[] order = Ranking.descending(IntStream.range(0, all.rank())
                .mapToDouble(k -> lefts.rows(k, k + 1).squaredNorm()
                        * rights.rows(k, k + 1).squaredNorm())
                .toArray());
        int[] kept = Arrays.copyOf(order, Math.min(order.length, MOST_RANK_BANDS * RANKS_IN_BAND));
        return new LowRank(all.left().selectColumns(kept), all.right().selectRows(kept));
    }

    /** Within the matrix's own share of the budget, adds components for as long as that lowers its weighted error. */
    private Pool start(Layer layer, Form components, double[] norms) {
        Pool best = new Pool(layer, components, norms, 0, SparsePlusLowRank.valuesWithin(layer, 0, budget(layer)));
        double least = error(best);
        for (int rank = RANKS_IN_BAND; rank <= best.available(); rank += RANKS_IN_BAND) {
            Pool pool = new Pool(
                    layer, components, norms, rank, SparsePlusLowRank.valuesWithin(layer, rank, budget(layer)));
            double error = pool.values < layer.rows() ? least : error(pool);
            if (error >= least) {
                break;
            }
            best = pool;
            least = error;
        }
        return best;
    }

    private static double error(Pool pool) {
        SparsePlusLowRank parts = pool.keep(pool.rank, pool.values, pool.norms);
        return pool.layer
                .weights()
                .add(-1, parts.sparse())
                .add(-1, parts.factors().product())
                .scaleColumns(pool.norms)
                .squaredNorm();
    }

    /** What the policy gradient chooses, if that is better than the start on more text than it saw. */
    private boolean[] choose(Transformer model, List<Pool> pools, StepContext context) {
        double[] costs = pools.stream().flatMapToDouble(Pool::costs).toArray();
        double[] start =
                pools.stream().flatMapToDouble(_ -> Arrays.stream(START)).toArray();
        double total = IntStream.range(0, costs.length)
                .mapToDouble(i -> start[i] > 0.5 ? costs[i] : 0)
                .sum();
        Function<double[], boolean[]> likeliest = probabilities -> PolicyGradient.choose(probabilities, costs, total);
        if (samples == 0) {
            return likeliest.apply(start);
        }
        Judge trials = context.judge(model, TRIAL_TOKENS);
        Judge last = context.judge(model, FINAL_TOKENS);
        return likeliest.apply(Search.run(context, limit, samples, search -> {
            double[] learned =
                    PolicyGradient.learn(start, costs, total, bands -> kl(trials, model, pools, bands, search), search);
            return kl(last, model, pools, likeliest.apply(learned), search)
                            < kl(last, model, pools, likeliest.apply(start), search)
                    ? learned
                    : start;
        }));
    }

    private static double kl(Judge judge, Transformer model, List<Pool> pools, boolean[] bands, Search search) {
        List<Layer> layers = pools.stream().map(Pool::layer).toList();
        return search.score(scratch -> judge.kl(Layer.replace(
                model,
                layers,
                i -> pools.get(i)
                        .keep(bands, START.length * i, pools.get(i).norms)
                        .pack(layers.get(i).packer().in(scratch)))));
    }
}
