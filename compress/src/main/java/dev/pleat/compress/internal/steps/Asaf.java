package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Narrowing;
import dev.pleat.compress.internal.method.Observer;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.recipe.Value;
import dev.pleat.compress.internal.search.Grouping;
import dev.pleat.compress.internal.search.Search;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntUnaryOperator;
import java.util.logging.Logger;
import java.util.stream.IntStream;

/**
 * ASAF: measures what each block loses at a few rates of pruning, finds the cheapest rates within a limit on the loss,
 * and then rotates and quantizes. What it prunes are whole MLP channels, since so few single zeros save nothing.
 *
 * @param maxLoss the most KL divergence that pruning may cause, in nats
 * @param most the largest share of an MLP's channels that may go
 */
record Asaf(double maxLoss, double most, Quantization rule, SearchLimit limit) implements CalibratedStep {
    static final StepType TYPE =
            new StepType("asaf", List.of("max-loss", "most", "bits", "group", "head", SearchLimit.PARAMETER), Asaf::of);

    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final Rcpu PRUNER = new Rcpu(0, Rcpu.Score.WANDA, Rcpu.Fit.RIDGE);
    private static final int RATES = 4;
    private static final int STEPS = 400;
    private static final int TRIAL_TOKENS = 1024;

    private static final int RUN = 64;

    private static Asaf of(Arguments arguments) {
        return new Asaf(
                arguments.required("max-loss").number(loss -> loss > 0, "above 0"),
                arguments.optional("most").map(Value::ratio).orElse(0.15),
                Quantize.rule(
                        arguments,
                        arguments.optional("bits").map(Quantize::bits).orElse(4)),
                SearchLimit.of(arguments));
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        Transformer pruned = prune(model, context);
        if (pruned.weightBytes() == model.weightBytes()) {
            LOG.warning("asaf pruned nothing, and only quantizes. Raise max-loss, or most if the MLPs are narrow.");
        }
        Transformer rotated = context.part("rotate", part -> Rotate.DEFAULT.apply(pruned, part));
        return context.part("gptq", part -> new Gptq(rule, false).apply(rotated, part));
    }

    Transformer prune(Transformer model, StepContext context) {
        Narrowing.requirePlain("asaf", model, name -> name.contains(".mlp."));
        List<List<Block>> options = context.part("options", part -> options(model, part));
        Judge judge = context.judge(model, TRIAL_TOKENS);
        double[] rates = Search.run(context, limit, options.size() * (RATES - 1), search -> {
            Grouping table = tabulate(model, options, judge, search);
            // Losses do not quite add up, so the limit is tightened until the whole model meets it.
            for (double allowed = maxLoss; ; ) {
                int[] chosen = table.cheapest(allowed, STEPS);
                double loss = search.score(() -> judge.kl(with(model, options, block -> chosen[block])));
                if (loss <= maxLoss || Arrays.stream(chosen).allMatch(rate -> rate == 0)) {
                    return Arrays.stream(chosen).asDoubleStream().toArray();
                }
                allowed *= search.hasTime() ? Math.clamp(maxLoss / loss, 0.5, 0.95) : 0.25;
            }
        });
        return with(model, options, block -> (int) rates[block]);
    }

    /** Each block at each rate. Rates that remove equally much give one and the same block. */
    private List<List<Block>> options(Transformer model, StepContext context) {
        Observer observer = context.observe(model);
        context.progress().expect(model.blocks().size());
        List<List<Block>> options = new ArrayList<>();
        for (Block block : model.blocks()) {
            context.progress().next();
            int number = options.size();
            Residual<Mlp> mlp = block.mlp();
            if (mlp == null) {
                options.add(Collections.nCopies(RATES, block));
                continue;
            }
            Narrowing narrowing = new Narrowing(mlp.sublayer(), context.memory());
            Inputs inputs = observer.inner(model, 2 * number + 1);
            int run = narrowing.run(RUN);
            Map<Integer, Block> made = new HashMap<>(Map.of(0, block));
            options.add(IntStream.range(0, RATES)
                    .mapToObj(rate -> run * (int) (most * rate / (RATES - 1) * narrowing.units() / run))
                    .map(removed -> made.computeIfAbsent(
                            removed,
                            _ -> new Block(
                                    block.attention(),
                                    context.journal()
                                            .block(
                                                    number + "-" + removed,
                                                    model.width(),
                                                    () -> new Block(null, mlp.around((Mlp) PRUNER.narrow(
                                                            narrowing, inputs, narrowing.units() - removed))))
                                            .mlp())))
                    .toList());
        }
        return options;
    }

    /** The lowest rates are measured first. One that there is no time for is not used. */
    private static Grouping tabulate(Transformer model, List<List<Block>> options, Judge judge, Search search) {
        double[][] costs = new double[options.size()][RATES];
        double[][] losses = new double[options.size()][RATES];
        for (int rate = 1; rate < RATES; rate++) {
            for (int block = 0; block < options.size(); block++) {
                Transformer candidate =
                        model.withBlock(block, options.get(block).get(rate));
                costs[block][rate] = (double) (candidate.weightBytes() - model.weightBytes());
                boolean same =
                        options.get(block).get(rate).equals(options.get(block).get(rate - 1));
                losses[block][rate] = !search.nextRound()
                        ? Double.POSITIVE_INFINITY
                        : same ? losses[block][rate - 1] : Math.max(1e-9, search.score(() -> judge.kl(candidate)));
            }
        }
        return new Grouping(costs, losses);
    }

    private static Transformer with(Transformer model, List<List<Block>> options, IntUnaryOperator rate) {
        for (int block = 0; block < options.size(); block++) {
            model = model.withBlock(block, options.get(block).get(rate.applyAsInt(block)));
        }
        return model;
    }
}
