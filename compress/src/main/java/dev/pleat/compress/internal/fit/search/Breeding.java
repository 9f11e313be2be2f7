package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Plan;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.IntStream;

/**
 * A (1 + λ) evolution on the whole model's loss, with EvoPress's three rounds of selection. One swap between two layers moves
 * the loss by less than a few thousand tokens can show. So a mutation changes what a group of choices is expected to lose,
 * and the dynamic program makes the child, which therefore keeps to the budget.
 *
 * @param solver gives the best plan within the budget for some expected losses
 * @param samples how many there are to judge on
 */
record Breeding(Function<Measure, Plan> solver, Fitness fitness, int samples) {
    private static final int GENERATIONS = 6;

    private static final int CHILDREN = 5;
    private static final int SEMI_FINALISTS = 2;
    private static final int ATTEMPTS = 10;

    /** A mutation that changes no choice is repeated, up to this. */
    private static final int MOST_TIMES = 4;

    /** Lower is fitter. */
    @FunctionalInterface
    interface Fitness {
        double of(Plan plan, int... samples);
    }

    record Individual(Measure losses, Plan plan) {}

    /** Gives the fittest. A child replaces its parent only if it is fitter on all the samples, and {@code accepted}. */
    Individual run(Individual start, Predicate<Plan> accepted, Random random, Deadline deadline, Progress progress) {
        int[] all = IntStream.range(0, samples).toArray();
        Set<Plan> tried = new HashSet<>(Set.of(start.plan));
        Individual parent = start;
        progress.expect(GENERATIONS);
        for (int generation = 0; generation < GENERATIONS && !deadline.hasPassed(); generation++) {
            progress.next();
            List<Individual> children = children(parent, tried, random);
            children = fittest(children, SEMI_FINALISTS, draw(Math.ceilDiv(samples, 8), random), deadline);
            for (Individual child : fittest(children, 1, draw(Math.ceilDiv(3 * samples, 8), random), deadline)) {
                if (!deadline.hasPassed()
                        && fitness.of(child.plan, all) < fitness.of(parent.plan, all)
                        && accepted.test(child.plan)) {
                    parent = child;
                }
            }
        }
        progress.finish();
        return parent;
    }

    private List<Individual> children(Individual parent, Set<Plan> tried, Random random) {
        List<Individual> children = new ArrayList<>();
        for (int attempt = 0; attempt < ATTEMPTS && children.size() < CHILDREN; attempt++) {
            Bias losses = Bias.random(parent.losses, parent.plan, random);
            Plan plan = solver.apply(losses);
            for (int times = 1; times < MOST_TIMES && plan.equals(parent.plan); times++) {
                losses = losses.again();
                plan = solver.apply(losses);
            }
            if (tried.add(plan)) {
                children.add(new Individual(losses, plan));
            }
        }
        return children;
    }

    private int[] draw(int count, Random random) {
        return random.ints(0, samples).distinct().limit(count).sorted().toArray();
    }

    private List<Individual> fittest(List<Individual> children, int count, int[] chosen, Deadline deadline) {
        if (children.size() <= count) {
            return children;
        }
        double[] merits = children.stream()
                .mapToDouble(child -> deadline.hasPassed() ? Double.NEGATIVE_INFINITY : -fitness.of(child.plan, chosen))
                .toArray();
        return Arrays.stream(Ranking.descending(merits), 0, count)
                .mapToObj(children::get)
                .toList();
    }
}
