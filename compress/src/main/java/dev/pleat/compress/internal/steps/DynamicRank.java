package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Observer;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.method.RankBudget;
import dev.pleat.compress.internal.method.Role;
import dev.pleat.compress.internal.method.SharedBases;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * D-Rank: each group of matrices gets a rank that grows with its effective rank, and the value projections get some of
 * the queries' and keys'. The matrices of one role in a run of blocks share their right factor, the basis.
 *
 * @param group the blocks in a run; 0 to choose by the model
 * @param shift the share of the queries' and keys' budget that goes to the values
 */
record DynamicRank(double ratio, int group, double shift, boolean refit) implements CalibratedStep {
    static final StepType TYPE = new StepType("drank", List.of("ratio", "group", "shift", "refit"), DynamicRank::of);

    private static final double RATIO_THAT_REFITS = 0.4;

    private static DynamicRank of(Arguments arguments) {
        double ratio = arguments.required("ratio").ratio();
        return new DynamicRank(
                ratio,
                arguments.count("group", 1, 0),
                arguments.share("shift", 0.3),
                arguments.flag("refit", ratio >= RATIO_THAT_REFITS));
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        int run = group > 0 ? group : sharesKeys(model) ? 1 : 2;
        List<List<Layer>> groups = new ArrayList<>();
        double[] effective = context.part("survey", part -> {
            Observer observer = part.brief().observe(model);
            DoubleStream.Builder found = DoubleStream.builder();
            part.progress().expect(Math.ceilDiv(model.blocks().size(), run));
            for (int first = 0; first < model.blocks().size(); first += run) {
                part.progress().next();
                groups.addAll(SharedBases.groups(context.observe(model), model, first, run));
                List<List<Layer>> seen = SharedBases.groups(observer, model, first, run);
                Arrays.stream(part.journal().numbers("run-" + first, () -> effectiveRanks(seen)))
                        .forEach(found);
            }
            return found.build().toArray();
        });
        Map<String, Integer> ranks = new RankBudget(groups, ratio).fit(wishes(groups, effective));
        SharedBases bases = new SharedBases(context.observe(model), model, run, ranks);
        return context.solve(model, layer -> {
            Form basis = bases.of(layer);
            return basis == null
                    ? WhitenedSvd.factor(
                            layer, Objects.requireNonNull(ranks.get(layer.name())), refit, inputs -> inputs.cholesky(0))
                    : Chain.of(
                            basis,
                            layer.packer()
                                    .dense(SharedBases.coefficients(
                                            WhitenedSvd.target(layer, refit),
                                            Packer.expand(basis),
                                            layer.inputs().cholesky(0))));
        });
    }

    private static boolean sharesKeys(Transformer model) {
        return model.blocks().stream()
                .map(Block::attention)
                .filter(Objects::nonNull)
                .map(attention -> attention.sublayer().heads())
                .anyMatch(heads -> heads.keyValueHeads() < heads.queryHeads());
    }

    private static double[] effectiveRanks(List<List<Layer>> groups) {
        SharedBases.gather(groups);
        double[] ranks = new double[groups.size()];
        Parallel.forEach(
                ranks.length,
                i -> ranks[i] = effectiveRank(WhitenedSvd.spectrum(
                        SharedBases.stacked(groups.get(i)), SharedBases.whitening(groups.get(i)))));
        return ranks;
    }

    /** The exponential of the entropy of the squared values' shares. */
    static double effectiveRank(double[] values) {
        double total = Arrays.stream(values).map(value -> value * value).sum();
        return Math.exp(-Arrays.stream(values)
                .map(value -> value * value / total)
                .filter(share -> share > 0)
                .map(share -> share * Math.log(share))
                .sum());
    }

    /** Each role has a budget of its own. What moves to the values is counted in weights, since shapes may differ. */
    double[] wishes(List<List<Layer>> groups, double[] effective) {
        double[] costs = groups.stream().mapToDouble(RankBudget::valuesPerRank).toArray();
        Map<Role, List<Integer>> roles = IntStream.range(0, groups.size())
                .boxed()
                .collect(
                        Collectors.groupingBy(i -> groups.get(i).getFirst().role(), TreeMap::new, Collectors.toList()));
        List<Integer> values = roles.getOrDefault(Role.VALUE, List.of());
        double[] wishes = new double[groups.size()];
        roles.forEach((role, members) -> {
            double budget = (1 - ratio)
                    * members.stream()
                            .flatMap(i -> groups.get(i).stream())
                            .mapToLong(Layer::size)
                            .sum();
            double moved = role == Role.QUERY || role == Role.KEY ? shift * budget : 0;
            double[] ranks = allocate(
                    members.stream().mapToDouble(i -> effective[i]).toArray(),
                    members.stream().mapToDouble(i -> costs[i]).toArray(),
                    budget - moved);
            IntStream.range(0, ranks.length).forEach(place -> wishes[members.get(place)] += ranks[place]);
            double perRank = values.stream().mapToDouble(i -> costs[i]).sum();
            values.forEach(i -> wishes[i] += moved / perRank);
        });
        return wishes;
    }

    /** The ranks k that minimize Σ R/k while Σ k·cost is the budget. */
    static double[] allocate(double[] effective, double[] costs, double budget) {
        double total = IntStream.range(0, costs.length)
                .mapToDouble(i -> Math.sqrt(effective[i] * costs[i]))
                .sum();
        return IntStream.range(0, costs.length)
                .mapToDouble(i -> budget * Math.sqrt(effective[i] / costs[i]) / total)
                .toArray();
    }
}
