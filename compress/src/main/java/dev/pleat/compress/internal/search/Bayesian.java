package dev.pleat.compress.internal.search;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Ranking;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Random;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Bayesian optimization: a Gaussian process over the trials so far picks the one of most expected improvement. */
public final class Bayesian {
    /** Trials that are picked blindly, to give the process something to go on. */
    private static final int BLIND = 6;

    private static final int PROPOSALS = 256;
    private static final double NOISE = 1e-2;

    /** The longest usual step, as a share of a coordinate's range. */
    private static final double STEP = 0.2;

    private final SearchSpace space;
    private final Random random;
    private final List<double[]> points = new ArrayList<>();
    private final List<Double> scores = new ArrayList<>();

    private Bayesian(SearchSpace space, Random random) {
        this.space = space;
        this.random = random;
    }

    /** The point of the lowest finite score, one trial in each round. It is no worse than the start. */
    public static double[] minimize(
            SearchSpace space, double[] start, ToDoubleFunction<double[]> score, Search search) {
        Bayesian model = new Bayesian(space, search.random());
        double[] best = start;
        double least = Double.POSITIVE_INFINITY;
        for (int round = 0; search.nextRound(); round++) {
            double[] point =
                    round == 0 ? start : model.points.size() < BLIND ? model.near(best, STEP) : model.next(best);
            double found = score.applyAsDouble(point);
            if (Double.isFinite(found)) {
                model.points.add(point);
                model.scores.add(found);
            }
            if (found < least) {
                least = found;
                best = point;
            }
        }
        return best;
    }

    /** Neighbouring coordinates move together, by a random degree, since neighbouring blocks tend to be alike. */
    private double[] near(double[] point, double share) {
        double spread = (space.high() - space.low()) * share;
        double memory = random.nextDouble();
        double[] moved = point.clone();
        double step = random.nextGaussian();
        for (int i = 0; i < moved.length; i++) {
            moved[i] += spread * step;
            step = memory * step + Math.sqrt(1 - memory * memory) * random.nextGaussian();
        }
        return space.project(moved);
    }

    private double[] next(double[] best) {
        int known = points.size();
        DoubleSummaryStatistics seen =
                scores.stream().mapToDouble(score -> score).summaryStatistics();
        double scale = Math.max(Double.MIN_NORMAL, (seen.getMax() - seen.getMin()) / 2);
        Cholesky prior = Cholesky.of(Matrix.of(known, known, (i, j) -> kernel(points.get(i), points.get(j))), NOISE);
        Matrix observed = Matrix.of(1, known, (_, j) -> (scores.get(j) - seen.getAverage()) / scale);

        List<double[]> proposals = Stream.generate(() -> near(best, STEP * Math.pow(0.2, random.nextDouble())))
                .limit(PROPOSALS)
                .toList();
        Matrix links = Matrix.of(PROPOSALS, known, (i, j) -> kernel(proposals.get(i), points.get(j)));
        Matrix weights = prior.solve(links);
        Matrix means = weights.timesTransposed(observed);
        double toBeat = (seen.getMin() - seen.getAverage()) / scale;
        double[] gains = IntStream.range(0, PROPOSALS)
                .mapToDouble(i -> expectedImprovement(
                        toBeat - means.get(i, 0),
                        Math.sqrt(Math.max(1e-9, 1 - weights.rows(i, i + 1).dot(links.rows(i, i + 1))))))
                .toArray();
        return proposals.get(Ranking.descending(gains)[0]);
    }

    /** Matérn 3/2. Ranks come in steps, and a smoother kernel would take a flat stretch for a minimum. */
    private double kernel(double[] a, double[] b) {
        double length = (space.high() - space.low()) * 0.3;
        double meanSquare = IntStream.range(0, a.length)
                .mapToDouble(i -> (a[i] - b[i]) * (a[i] - b[i]))
                .average()
                .orElseThrow();
        double distance = Math.sqrt(3 * meanSquare) / length;
        return (1 + distance) * Math.exp(-distance);
    }

    /** The mean of max(0, x) for a normal x. The normal distribution is taken as a logistic one of a cubic. */
    static double expectedImprovement(double mean, double deviation) {
        double z = mean / deviation;
        double below = 1 / (1 + Math.exp(-1.5976 * z - 0.070566 * z * z * z));
        return mean * below + deviation * Math.exp(-z * z / 2) / Math.sqrt(2 * Math.PI);
    }
}
