package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.fit.plan.Goal;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Timing;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.DoubleConsumer;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Looks for the best plan within a budget. From its first answer on it holds one whose draft has been seen to meet it. */
final class PlanSearch {
    /** Under a limit on size, 4% more time must buy 1% less loss. Under one on speed, so must 4% more bytes. */
    private static final double TIE = 0.25;

    private static final int ATTEMPTS = 4;

    /** How far within its budget a plan should aim to be. A size is exact, and the other figures are not. */
    private static final double SIZE_SLACK = 2e-4;

    private static final double SLACK = 0.01;

    private final Goal goal;
    private final Menu menu;
    private final Timing timing;
    private final Trials<?> trials;
    private final Consumer<Plan> improved;
    private final DoubleConsumer outOfReach;
    private final Measure cost;
    private final Measure other;

    /** The budget in the terms of the frontier, which are only estimates: bytes, seconds, or the expected loss. */
    private double allowance;

    private @Nullable Plan best;

    /** @param outOfReach is given the speed-up of the fastest plan if that is too slow, and must throw */
    PlanSearch(
            Goal goal, Menu menu, Timing timing, Trials<?> trials, Consumer<Plan> improved, DoubleConsumer outOfReach) {
        this.goal = goal;
        this.menu = menu;
        this.timing = timing;
        this.trials = trials;
        this.improved = improved;
        this.outOfReach = outOfReach;
        boolean timed = goal.kind() == Goal.Kind.SPEEDUP;
        cost = timed ? timing : menu;
        other = timed ? menu : timing;
        allowance = timed
                ? timing.of(menu.eightBits()) / goal.limit() / (goal.device() == null ? Trials.SPEED_MARGIN : 1)
                : goal.limit();
    }

    Plan best() {
        return Objects.requireNonNull(best);
    }

    /** Solves the dynamic program, and corrects the allowance by what its plans really take. Gives the last that was within it. */
    Plan settle(Measure losses, Deadline deadline) {
        Pareto frontier = frontier(losses);
        boolean byLoss = goal.kind() == Goal.Kind.MAX_KL;
        allowance = byLoss ? goal.limit() : allowance;
        double slack = goal.kind() == Goal.Kind.SIZE ? SIZE_SLACK : SLACK;
        Bracket bracket = new Bracket(slack);
        Plan valid = null;
        Set<Plan> seen = new HashSet<>();
        for (int attempt = 0; ; attempt++) {
            Plan plan = byLoss ? frontier.losing(allowance) : frontier.costing(allowance);
            double excess = offer(plan);
            valid = excess <= 1 ? plan : valid;
            boolean near = excess <= 1 && excess >= 1 - 5 * slack;
            boolean repeated = !seen.add(plan);
            if (best == null && repeated) {
                outOfReach.accept(Trials.SPEED_MARGIN * goal.limit() / excess);
                throw new IllegalStateException("The last plan of the frontier exceeds " + goal.step());
            } else if (best != null
                    && (near || repeated || attempt >= (valid == null ? 2 : 1) * ATTEMPTS || deadline.hasPassed())) {
                return valid != null ? valid : best;
            }
            allowance = bracket.next(byLoss ? losses.of(plan) : cost.of(plan), excess);
        }
    }

    /** Refines a plan at its cost. Gives the expected losses that led to the fittest. */
    Measure evolve(Measure losses, Plan start, int samples, long seed, Deadline deadline, Progress progress) {
        double most = cost.of(start);
        double price = price(losses);
        return new Breeding(
                        expected -> new Pareto(menu, cost, expected.plus(price, other)).costing(most),
                        this::fitness,
                        samples)
                .run(
                        new Breeding.Individual(losses, start),
                        plan -> offer(plan) <= 1,
                        new Random(seed),
                        deadline,
                        progress)
                .losses();
    }

    /** Plans around this one, from half its cost to twice it. */
    List<Plan> around(Plan plan, Measure losses) {
        Pareto frontier = frontier(losses);
        double least = cost.of(menu.least(cost));
        return IntStream.rangeClosed(-16, 16)
                .mapToDouble(step -> cost.of(plan) * Math.pow(2, step / 16.0))
                .filter(most -> most >= least)
                .mapToObj(frontier::costing)
                .distinct()
                .toList();
    }

    private Pareto frontier(Measure losses) {
        return new Pareto(menu, cost, losses.plus(price(losses), other));
    }

    /** What a unit of the other cost is worth in loss, near the allowance. */
    private double price(Measure losses) {
        if (goal.kind() == Goal.Kind.MAX_KL) {
            return 0;
        }
        Plan near = new Pareto(menu, cost, losses).costing(allowance);
        return other.of(near) == 0 ? 0 : TIE * losses.of(near) / other.of(near);
    }

    private double fitness(Plan plan, int... samples) {
        return trials.loss(plan, samples)
                * (goal.kind() == Goal.Kind.MAX_KL || timing.of(plan) == 0 ? 1 : Math.pow(other.of(plan), TIE));
    }

    /** Keeps the plan if it is within the budget and the best so far. Gives its excess. */
    private double offer(Plan plan) {
        double excess = trials.excess(plan);

        if (excess <= 1
                && (best == null
                        || (goal.kind() == Goal.Kind.MAX_KL
                                ? menu.of(plan) < menu.of(best)
                                : fitness(plan) < fitness(best)))) {
            best = plan;
            improved.accept(plan);
        }
        return excess;
    }
}
