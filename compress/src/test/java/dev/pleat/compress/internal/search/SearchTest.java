package dev.pleat.compress.internal.search;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.recipe.SearchLimit;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.storage.ResumeFolder;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Random;
import java.util.function.DoubleSupplier;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SearchTest {
    @TempDir
    Path folder;

    private final Random random = new Random(3);
    private int runs;

    private double[] run(String journal, double minutes, int rounds, Function<Search, double[]> work) {
        try (Memory memory = Platform.current().openMemory();
                ResumeFolder resume = new ResumeFolder(folder.resolve(journal), "0".repeat(32))) {
            StepContext.Data data =
                    new StepContext.Data(new Calibration(List.of(new int[2]), Backend.AUTO, 1), resume.journal());
            StepContext context = new StepContext(memory, 1, Progress.start("test", (_, _, _) -> {}), 0, data);
            return Search.run(context, new SearchLimit("test", minutes), rounds, work);
        }
    }

    private double[] run(int rounds, Function<Search, double[]> work) {
        return run("journal-" + runs++, 5, rounds, work);
    }

    private static double[] scoreEachRound(Search search, DoubleSupplier trial) {
        DoubleStream.Builder scores = DoubleStream.builder();
        while (search.nextRound()) {
            scores.add(search.score(trial));
        }
        return scores.build().toArray();
    }

    @Test
    void aResumedSearchRepeatsNoTrial() {
        Iterator<Double> two = List.of(1.0, 2.0).iterator();
        assertThatThrownBy(() -> run("same", 5, 3, search -> scoreEachRound(search, two::next)))
                .isInstanceOf(NoSuchElementException.class);
        assertThat(run("same", 5, 3, search -> scoreEachRound(search, () -> 9))).containsExactly(1, 2, 9);
    }

    @Test
    void aSearchThatRanOutOfTimeKeepsItsResultWhenResumed() {
        assertThat(run("same", 1e-12, 3, search -> scoreEachRound(search, () -> 1)))
                .isEmpty();
        assertThat(run("same", 5, 3, search -> scoreEachRound(search, () -> 1))).isEmpty();
    }

    @Test
    void projectionFindsTheNearestPointOfTheBudget() {
        // Moving against the costs by 0.1 gives 1.4, 0.3 and −0.2, of which two are clamped.
        assertThat(new SearchSpace(new double[] {1, 2, 3}, 0, 1, 1.6).project(new double[] {1.5, 0.5, 0.1}))
                .containsExactly(new double[] {1, 0.3, 0}, within(1e-12));
    }

    @Test
    void expectedImprovementMatchesItsIntegral() {
        for (double mean : new double[] {-2, -0.5, 0, 1, 3}) {
            double integral = IntStream.range(0, 20_000)
                    .mapToDouble(i -> (i + 0.5) / 1000)
                    .map(x -> x * Math.exp(-(x - mean) * (x - mean) / 8) / Math.sqrt(8 * Math.PI) / 1000)
                    .sum();
            assertThat(Bayesian.expectedImprovement(mean, 2)).isCloseTo(integral, within(1e-3));
        }
    }

    @Test
    void bayesianSearchNearsTheOptimumAndKeepsTheMean() {
        double[] optimum = {0.9, 0.7, 0.4, 0.4};
        SearchSpace space = new SearchSpace(new double[] {1, 1, 1, 1}, 0.25, 1, 2.4);
        double[] found = run(
                40,
                search -> Bayesian.minimize(
                        space,
                        new double[] {0.6, 0.6, 0.6, 0.6},
                        point -> IntStream.range(0, 4)
                                .mapToDouble(i -> Math.pow(point[i] - optimum[i], 2))
                                .sum(),
                        search));

        assertThat(found).containsExactly(optimum, within(0.03));
        assertThat(Arrays.stream(found).average().orElseThrow()).isCloseTo(0.6, within(1e-9));
    }

    @Test
    void everyMutationKeepsTheTotalOfEachKind() {
        long[] savings = {1, 1, 1, 3, 3, 8, 8, 2, 2, 4};
        Evolution evolution = new Evolution(savings, new int[] {0, 0, 0, 0, 0, 0, 0, 1, 1, 1}, 5);
        int[] profile = {2, 2, 2, 2, 2, 2, 2, 2, 2, 2};
        for (int i = 0; i < 500; i++) {
            int[] child = evolution.mutate(profile, random);
            assertThat(child).isNotEqualTo(profile);
            assertThat(Arrays.stream(child)).allMatch(level -> level >= 0 && level < 5);
            assertThat(IntStream.range(0, 7)
                            .mapToLong(unit -> savings[unit] * child[unit])
                            .sum())
                    .isEqualTo(50);
            assertThat(IntStream.range(7, 10)
                            .mapToLong(unit -> savings[unit] * child[unit])
                            .sum())
                    .isEqualTo(16);
            profile = child;
        }
    }

    @Test
    void evolutionNeverGetsWorseAndFindsTheBruteForceOptimum() {
        double[][] harm = new double[10][];
        Arrays.setAll(
                harm,
                unit -> random.doubles(10).map(pair -> pair * (1 + unit % 4)).toArray());
        ToDoubleFunction<int[]> truth = profile -> IntStream.range(0, 100)
                .mapToDouble(pair -> profile[pair / 10] * profile[pair % 10] * harm[pair / 10][pair % 10])
                .sum();
        Evolution.Fitness noisy = (profile, windows) -> truth.applyAsDouble(profile)
                + (windows.length == Evolution.FINAL_WINDOWS
                        ? 0
                        : new Random(31L * Arrays.hashCode(profile) + windows[0]).nextGaussian());
        Evolution evolution =
                new Evolution(LongStream.generate(() -> 1).limit(10).toArray(), new int[10], 2);
        List<int[]> start = List.of(new int[] {0, 0, 1, 1, 0, 0, 1, 1, 0, 0});
        double[] gains = IntStream.of(1, 2, 3, 5, 25)
                .mapToDouble(generations -> run(generations, search ->
                        new double[] {-truth.applyAsDouble(evolution.run(start, noisy, 64, search))})[0])
                .toArray();

        assertThat(gains).isSorted();
        assertThat(-gains[4])
                .isEqualTo(IntStream.range(0, 1024)
                        .filter(bits -> Integer.bitCount(bits) == 4)
                        .mapToObj(bits -> IntStream.range(0, 10)
                                .map(unit -> (bits >> unit) & 1)
                                .toArray())
                        .mapToDouble(truth)
                        .min()
                        .orElseThrow());
    }

    @Test
    void theScoreFunctionEstimateAveragesToTheTrueGradient() {
        double[] s = {0.2, 0.5, 0.9};
        double[] mean = new double[3];
        for (int bits = 0; bits < 8; bits++) {
            boolean[] z = {(bits & 1) > 0, (bits & 2) > 0, (bits & 4) > 0};
            double loss = (z[0] && z[1] ? 3 : 0) + (z[2] ? -2 : 0);
            double chance = IntStream.range(0, 3)
                    .mapToDouble(i -> z[i] ? s[i] : 1 - s[i])
                    .reduce(1, (a, b) -> a * b);
            double[] estimate = PolicyGradient.estimate(s, z, loss - 0.7);
            Arrays.setAll(mean, i -> mean[i] + chance * estimate[i]);
        }
        // The expected loss is 3·s₀·s₁ − 2·s₂.
        assertThat(mean).containsExactly(new double[] {1.5, 0.6, -2}, within(1e-12));
    }

    @Test
    void thePolicyLearnsWhatIsWorthItsCost() {
        double[] costs = {1, 1, 4, 2};
        double[] worth = {3, 0.1, 4, 5};
        double[] learned = run(
                200,
                search -> PolicyGradient.learn(
                        new double[] {0.4, 0.4, 0.4, 0.4},
                        costs,
                        3,
                        kept -> -IntStream.range(0, 4)
                                .mapToDouble(i -> kept[i] ? worth[i] : 0)
                                .sum(),
                        search));
        assertThat(PolicyGradient.choose(learned, costs, 3)).containsExactly(true, false, false, true);
    }

    /** Tries every way to cut the blocks into runs and to give each a rate. */
    private static double exhaustive(Grouping table, int first, double stepsLeft, double step) {
        double least = first == table.costs().length ? 0 : Double.POSITIVE_INFINITY;
        for (int end = first + 1; end <= table.costs().length; end++) {
            for (int rate = 0; rate < 3; rate++) {
                double spent = Math.ceil(sum(table.losses(), first, end, rate) / step);
                if (spent <= stepsLeft) {
                    least = Math.min(
                            least,
                            sum(table.costs(), first, end, rate) + exhaustive(table, end, stepsLeft - spent, step));
                }
            }
        }
        return least;
    }

    private static double sum(double[][] table, int first, int end, int rate) {
        return Arrays.stream(table, first, end).mapToDouble(row -> row[rate]).sum();
    }

    @Test
    void theProgramMatchesExhaustiveSearchAndALooserLimitNeverCostsMore() {
        for (int trial = 0; trial < 20; trial++) {
            Grouping table = new Grouping(new double[5][], new double[5][]);
            Arrays.setAll(table.costs(), _ -> new double[] {9, random.nextDouble(7, 9), random.nextDouble(4, 7)});
            Arrays.setAll(table.losses(), _ -> new double[] {0, random.nextDouble(), random.nextDouble(3)});
            double previous = Double.POSITIVE_INFINITY;
            for (double limit : new double[] {0.1, 0.5, 1, 2, 4, 16}) {
                int[] rates = table.cheapest(limit, 6);
                double cost = IntStream.range(0, 5)
                        .mapToDouble(i -> table.costs()[i][rates[i]])
                        .sum();

                assertThat(cost)
                        .isCloseTo(exhaustive(table, 0, 6, limit / 6), within(1e-9))
                        .isLessThanOrEqualTo(previous);
                assertThat(IntStream.range(0, 5)
                                .mapToDouble(i -> table.losses()[i][rates[i]])
                                .sum())
                        .isLessThanOrEqualTo(limit);
                previous = cost;
            }
        }
    }
}
