package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.internal.fit.draft.Drafts;
import dev.pleat.compress.internal.fit.draft.Examiner;
import dev.pleat.compress.internal.fit.draft.Subject;
import dev.pleat.compress.internal.fit.plan.Goal;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.storage.Digest;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.function.DoubleSupplier;
import java.util.function.ToDoubleFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** What is known of plans from making them. Each figure is measured once, and all but speeds outlast an interruption. */
final class Trials<M> {
    /** A measured speed is noisy, so a plan must beat its target by this. */
    static final double SPEED_MARGIN = 1.03;

    private static final double SURPRISE = 0.1;

    private final Goal goal;
    private final Subject<M> subject;
    private final Examiner<M> examiner;
    private final Drafts<M> drafts;
    private final Journal journal;
    private final ToDoubleFunction<Plan> expectedSpeedup;
    private final Map<Plan, Double> speedups = new HashMap<>();
    private final Map<String, Double> known = new HashMap<>();

    Trials(
            Goal goal,
            Subject<M> subject,
            Examiner<M> examiner,
            Drafts<M> drafts,
            Journal journal,
            ToDoubleFunction<Plan> expectedSpeedup) {
        this.goal = goal;
        this.subject = subject;
        this.examiner = examiner;
        this.drafts = drafts;
        this.journal = journal;
        this.expectedSpeedup = expectedSpeedup;
    }

    /** The draft's loss on some samples, or on all if none is named. */
    double loss(Plan plan, int... samples) {
        int[] chosen = samples.length > 0
                ? samples
                : IntStream.range(0, subject.samples()).toArray();
        return plan.changesNothing()
                ? 0
                : recall(name(plan, "loss" + Arrays.toString(chosen)), () -> subject.loss(drafts.make(plan), chosen));
    }

    /** What the draft takes as a share of what the budget allows, so that it is within it up to 1. */
    double excess(Plan plan) {
        return switch (goal.kind()) {
            case SIZE -> recall(excessName(plan), () -> excess(plan, drafts.make(plan), 0));
            case MAX_KL ->
                plan.changesNothing() ? 0 : recall(excessName(plan), () -> excess(plan, drafts.make(plan), loss(plan)));
            case SPEEDUP ->
                goal.device() != null
                        ? goal.limit() / expectedSpeedup.applyAsDouble(plan)
                        : SPEED_MARGIN * goal.limit() / speedups.computeIfAbsent(plan, this::measuredSpeedup);
            case REPLAY -> 0;
        };
    }

    /** A timing that is far from what was expected may have been disturbed, so it becomes the median of three. */
    private double measuredSpeedup(Plan plan) {
        M draft = drafts.make(plan);
        double first = examiner.speed(draft).speedup();
        return Math.abs(first / expectedSpeedup.applyAsDouble(plan) - 1) < SURPRISE
                ? first
                : DoubleStream.of(
                                first,
                                examiner.speed(draft).speedup(),
                                examiner.speed(draft).speedup())
                        .sorted()
                        .toArray()[1];
    }

    /** The same for any model of a plan whose draft is fast enough. A limit on the loss holds for the reported figure too. */
    double excess(Plan plan, M model, double loss) {
        return switch (goal.kind()) {
            case SIZE -> file(plan, model).bytes() / goal.limit();
            case MAX_KL -> Math.max(loss, examiner.quality(model).loss()) / goal.limit();
            case SPEEDUP, REPLAY -> 0;
        };
    }

    SafetensorsWriter file(Plan plan, M model) {
        return examiner.file(model, examiner.origin().then(goal.step(), plan.names()));
    }

    void keep(Plan plan, Path best) {
        file(plan, drafts.make(plan)).writeTo(best);
    }

    private String excessName(Plan plan) {
        return name(plan, "excess " + goal.step());
    }

    private static String name(Plan plan, String figure) {
        return "trial-" + new Digest().text(plan.digest()).text(figure).finish();
    }

    private double recall(String name, DoubleSupplier work) {
        Double figure = known.get(name);
        if (figure == null) {
            figure = journal.number(name, work);
            known.put(name, figure);
        }
        return figure;
    }
}
