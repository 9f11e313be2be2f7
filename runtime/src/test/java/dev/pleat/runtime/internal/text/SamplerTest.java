package dev.pleat.runtime.internal.text;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.google.gson.FieldNamingPolicy;
import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.sun.management.ThreadMXBean;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.GenerationOptions;
import java.io.IOException;
import java.io.InputStream;
import java.lang.management.ManagementFactory;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class SamplerTest {
    private static final int[] NO_PROMPT = {};

    /** A line that tools/reference/sampling.py wrote. */
    record Reference(
            int size,
            double temperature,
            int topK,
            double topP,
            double minP,
            double penalty,
            int steps,
            long seed,
            int[] prompt,
            int kept,
            long keptIdSum,
            int[] probed,
            double[] probabilities) {}

    static Stream<Reference> references() throws IOException {
        Gson gson = new GsonBuilder()
                .setFieldNamingPolicy(FieldNamingPolicy.LOWER_CASE_WITH_UNDERSCORES)
                .create();
        try (InputStream in = SamplerTest.class.getResourceAsStream("sampling.jsonl")) {
            return new String(in.readAllBytes(), UTF_8).lines().map(line -> gson.fromJson(line, Reference.class));
        }
    }

    private static float[] bell(int size, int steps, long seed) {
        float[] logits = new float[size];
        long state = seed;
        for (int token = 0; token < size; token++) {
            long total = 0;
            for (int i = 0; i < 4; i++) {
                state = state * 6364136223846793005L + 1442695040888963407L;
                total += (state >>> 40) % (4L * steps);
            }
            logits[token] = (float) ((double) total / steps - 8);
        }
        return logits;
    }

    private static GenerationOptions.Builder warm() {
        return GenerationOptions.builder().temperature(1).seed(1);
    }

    private static double[] probabilities(GenerationOptions.Builder options, float... logits) {
        Sampler sampler = new Sampler(options.build(), logits.length, NO_PROMPT);
        sampler.next(logits);
        return sampler.probabilities();
    }

    private static int[] draws(GenerationOptions.Builder options, int count, float... logits) {
        Sampler sampler = new Sampler(options.build(), logits.length, NO_PROMPT);
        return IntStream.range(0, count).map(i -> sampler.next(logits.clone())).toArray();
    }

    @ParameterizedTest
    @MethodSource("references")
    void leavesTheDistributionThatTransformersLeaves(Reference expected) {
        GenerationOptions options = GenerationOptions.builder()
                .temperature(expected.temperature())
                .topK(expected.topK())
                .topP(expected.topP())
                .minP(expected.minP())
                .repetitionPenalty(expected.penalty())
                .seed(expected.seed())
                .build();
        Sampler sampler = new Sampler(options, expected.size(), expected.prompt());

        int token = sampler.next(bell(expected.size(), expected.steps(), expected.seed()));

        double[] actual = sampler.probabilities();
        int[] kept =
                IntStream.range(0, actual.length).filter(id -> actual[id] > 0).toArray();
        assertThat(kept.length).isEqualTo(expected.kept());
        assertThat(Arrays.stream(kept).asLongStream().sum()).isEqualTo(expected.keptIdSum());
        assertThat(actual[token]).isPositive();
        for (int i = 0; i < expected.probed().length; i++) {
            double probability = expected.probabilities()[i];
            assertThat(actual[expected.probed()[i]]).isCloseTo(probability, within(probability * 1e-5));
        }
    }

    @Test
    void drawsEachTokenAsOftenAsItsProbability() {
        double[] shares = {0.1, 0.6, 0, 0.3};
        float[] logits = new float[shares.length];
        for (int i = 0; i < logits.length; i++) {
            logits[i] = (float) Math.log(shares[i]);
        }
        int count = 40_000;
        int[] tally = new int[shares.length];
        Arrays.stream(draws(warm(), count, logits)).forEach(token -> tally[token]++);

        for (int i = 0; i < shares.length; i++) {
            double deviation = Math.sqrt(shares[i] * (1 - shares[i]) / count);
            assertThat((double) tally[i] / count).isCloseTo(shares[i], within(4 * deviation));
        }
    }

    @Test
    void aSeedRepeatsItsDrawsAndNeighbouringSeedsStartApart() {
        float[] flat = new float[1000];
        assertThat(draws(warm().seed(7), 20, flat)).isEqualTo(draws(warm().seed(7), 20, flat));
        assertThat(IntStream.range(0, 20).map(seed -> draws(warm().seed(seed), 1, flat)[0] / 100))
                .as("deciles of the first draws")
                .satisfies(deciles -> assertThat(new HashSet<>(deciles)).hasSizeGreaterThan(5));
        GenerationOptions.Builder unseeded = GenerationOptions.builder().temperature(1);
        assertThat(draws(unseeded, 20, flat)).isNotEqualTo(draws(unseeded, 20, flat));
    }

    @Test
    void greedyTakesTheFirstOfTheLikeliestAndPenalizesWhatItTook() {
        assertThat(draws(GenerationOptions.builder(), 2, 1, 3, 3)).containsExactly(1, 1);
        assertThat(draws(GenerationOptions.builder().repetitionPenalty(2), 4, 2, 3, 2.5f))
                .containsExactly(1, 2, 0, 1);
    }

    @Test
    void topPTakesOnlyAsManyTiesAsItNeeds() {
        assertThat(probabilities(warm().topP(0.5), 0, 0, 0, 0)).containsExactly(0.5, 0.5, 0, 0);
    }

    @Test
    void extremeSettingsStillPickALikelyToken() {
        assertThat(probabilities(warm().temperature(Double.MIN_VALUE), 1, 2, -1))
                .containsExactly(0, 1, 0);
        assertThat(probabilities(warm().temperature(Double.MAX_VALUE), 1, Float.NEGATIVE_INFINITY, -1))
                .containsExactly(0.5, 0, 0.5);
        assertThat(draws(warm().topK(1).repetitionPenalty(Double.MIN_VALUE), 3, 1, 2, 0))
                .containsExactly(1, 1, 1);
    }

    @ParameterizedTest
    @ValueSource(floats = {Float.NaN, Float.POSITIVE_INFINITY})
    void aLogitThatIsNoNumberIsAnErrorWhereverItLies(float bad) {
        for (int at = 0; at < 3; at++) {
            float[] logits = {1, 3, 2};
            logits[at] = bad;
            for (GenerationOptions.Builder options : List.of(warm(), GenerationOptions.builder())) {
                assertThatThrownBy(() -> draws(options, 1, logits))
                        .isInstanceOf(PleatException.class)
                        .hasMessageContaining("computed " + bad);
            }
        }
    }

    @Test
    void samplingAllocatesNothing() {
        GenerationOptions options =
                warm().topK(50).topP(0.9).minP(0.01).repetitionPenalty(1.1).build();
        float[] logits = bell(5000, 1 << 20, 0);
        Sampler sampler = new Sampler(options, logits.length, NO_PROMPT);
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long least = Long.MAX_VALUE;
        for (int round = 0; round < 5; round++) { // the first links classes
            long before = threads.getCurrentThreadAllocatedBytes();
            sampler.next(logits);
            least = Math.min(least, threads.getCurrentThreadAllocatedBytes() - before);
        }
        assertThat(least).isZero();
    }
}
