package dev.pleat.compress.internal.search;

import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.kernels.internal.platform.Memory;
import java.util.Random;
import java.util.function.DoubleSupplier;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;

/**
 * What every search needs: a seed, progress, a time limit, and scores that outlast an interruption. A search that is
 * resumed makes the same choices again and finds their scores in the journal, so it must depend on nothing else.
 */
public final class Search {
    private final StepContext context;
    private final SearchLimit.Clock clock;
    private final int rounds;
    private final Random random;
    private int round;
    private int trials;

    private Search(StepContext context, SearchLimit.Clock clock, int rounds) {
        this.context = context;
        this.clock = clock;
        this.rounds = rounds;
        random = new Random(context.seed());
        context.progress().expect(rounds);
    }

    /** The result is kept too, since a search that ran out of time would stop elsewhere if it ran again. */
    public static double[] run(StepContext context, SearchLimit limit, int rounds, Function<Search, double[]> work) {
        return context.part(
                "search",
                part -> part.journal().numbers("result", () -> work.apply(new Search(part, limit.start(), rounds))));
    }

    public Random random() {
        return random;
    }

    /** Starts a round, unless all are done or the time is up. */
    public boolean nextRound() {
        if (round == rounds || !hasTime()) {
            return false;
        }
        context.progress().next();
        round++;
        return true;
    }

    /** For work between rounds that may be left out. */
    public boolean hasTime() {
        return !clock.expired(round, rounds);
    }

    /** Runs one costly trial. */
    public double score(DoubleSupplier trial) {
        return context.journal().number("trial-" + trials++, trial);
    }

    /** As {@link #score}, for a trial that packs matrices of its own. */
    public double score(ToDoubleFunction<Memory> trial) {
        return score(() -> {
            try (Memory scratch = context.journal().scratch()) {
                return trial.applyAsDouble(scratch);
            }
        });
    }
}
