package dev.pleat.compress;

import dev.pleat.compress.internal.fit.plan.Goal;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What {@link Compression#fit} must keep to. Immutable: each option returns a new instance.
 *
 * {@snippet :
 * FitResult result = Compression.of("HuggingFaceTB/SmolLM2-135M-Instruct")
 *         .fit(Budget.size(60_000_000).minutes(10), Path.of("small.pleat"));
 * }
 */
public final class Budget {
    private static final double USUAL_MINUTES = 28;

    final Goal goal;

    private Budget(Goal goal) {
        this.goal = goal;
    }

    /** The least loss in a file of at most this many bytes. */
    public static Budget size(long bytes) {
        return of(Goal.Kind.SIZE, positive("A size", (double) bytes), null);
    }

    /** The least loss at this many times the speed that the model has at 8 bits. */
    public static Budget speedup(double ratio) {
        return of(Goal.Kind.SPEEDUP, positive("A speedup", ratio), null);
    }

    /** The smallest file within this divergence, in nats. For an encoder or a network it limits one less the cosine. */
    public static Budget maxKl(double nats) {
        return of(Goal.Kind.MAX_KL, positive("A limit on KL", nats), null);
    }

    /** No search: the plan that is saved in a file that was fitted earlier, from a model of the same shape. */
    public static Budget replay(Path fitted) {
        return of(Goal.Kind.REPLAY, 0, Objects.requireNonNull(fitted, "fitted"));
    }

    /** When the work is to end, with its best result so far. The default is 28. */
    public Budget minutes(double minutes) {
        return new Budget(new Goal(
                goal.kind(),
                goal.limit(),
                positive("The time", minutes),
                goal.device(),
                goal.planFile(),
                goal.keepsWork()));
    }

    /** Takes speeds from a file that {@code pleat doctor --profile} saved, and not from this machine. */
    public Budget device(Path profile) {
        return new Budget(new Goal(
                goal.kind(),
                goal.limit(),
                goal.minutes(),
                Objects.requireNonNull(profile, "profile"),
                goal.planFile(),
                goal.keepsWork()));
    }

    /** Leaves the survey beside the output, so that another budget for the same output starts from it. */
    public Budget keepingWork() {
        return new Budget(new Goal(goal.kind(), goal.limit(), goal.minutes(), goal.device(), goal.planFile(), true));
    }

    private static Budget of(Goal.Kind kind, double limit, @Nullable Path planFile) {
        return new Budget(new Goal(kind, limit, USUAL_MINUTES, null, planFile, false));
    }

    private static double positive(String name, double value) {
        if (!(value > 0 && Double.isFinite(value))) {
            throw new IllegalArgumentException(name + " must be above 0, not " + value + ".");
        }
        return value;
    }
}
