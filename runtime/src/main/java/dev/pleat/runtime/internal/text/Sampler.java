package dev.pleat.runtime.internal.text;

import dev.pleat.runtime.GenerationOptions;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Map;
import java.util.SplittableRandom;

/**
 * Picks tokens from logits as transformers does: repetition penalty, temperature, top-k, top-p, then min-p. It serves
 * one answer, never sorts the vocabulary, and allocates no array for a token.
 */
public final class Sampler {
    /** A million tokens this far below the likeliest have together less probability than a float can tell from 0. */
    private static final double NEGLIGIBLE_NATS = 32;

    private static final int DIGIT_BITS = 10;

    /** e to the power of minus each 64th, as far as a weight is not negligible. */
    private static final double[] DECAYS = new double[64 * (int) NEGLIGIBLE_NATS + 1];

    static {
        Arrays.setAll(DECAYS, step -> StrictMath.exp(-step / 64.0));
    }

    private final GenerationOptions options;
    private final SplittableRandom random;
    private final BitSet seen;
    private final Map<Integer, Integer> uses = new HashMap<>();
    private final float[] heap;
    private final double[] massByDigit = new double[1 << DIGIT_BITS];

    // The tokens still in the draw, in order of id, and their probabilities as shares of the likeliest one's.
    private final int[] candidates;
    private final float[] weights;
    private int count;

    public Sampler(GenerationOptions options, int vocabularySize, int[] prompt) {
        this.options = options;
        random =
                options.seed().isPresent() ? new SplittableRandom(options.seed().getAsLong()) : new SplittableRandom();
        seen = new BitSet(vocabularySize);
        for (int token : prompt) {
            seen.set(token);
        }
        int room = options.temperature() == 0 ? 0 : vocabularySize;
        heap = new float[options.topK() < room ? options.topK() : 0];
        candidates = new int[room];
        weights = new float[room];
    }

    /** Picks the next token. The logits are overwritten. */
    public int next(float[] logits) {
        penalize(logits);
        shift(logits);
        int token = Logits.likeliest(logits);
        if (options.temperature() > 0) {
            weigh(logits, logits[token]);
            if (options.topP() < 1) {
                keepNucleus();
            }
            if (options.minP() > 0) {
                keep((float) options.minP(), Integer.MAX_VALUE);
            }
            token = draw();
        }
        seen.set(token);
        if (options.presencePenalty() != 0 || options.frequencyPenalty() != 0) {
            uses.merge(token, 1, Integer::sum);
        }
        return token;
    }

    /** The probability that each token had in the last draw. */
    double[] probabilities() {
        double[] probabilities = new double[candidates.length];
        double total = totalWeight();
        for (int i = 0; i < count; i++) {
            probabilities[candidates[i]] = weights[i] / total;
        }
        return probabilities;
    }

    private void penalize(float[] logits) {
        double penalty = options.repetitionPenalty();
        if (penalty == 1) {
            return;
        }
        for (int token = seen.nextSetBit(0); token >= 0; token = seen.nextSetBit(token + 1)) {
            float logit = logits[token];
            if (Float.isFinite(logit)) {
                double penalized = logit < 0 ? logit * penalty : logit / penalty;
                logits[token] = (float) Math.max(-Float.MAX_VALUE, Math.min(Float.MAX_VALUE, penalized));
            }
        }
    }

    /** Applies the bias and the two penalties of OpenAI's API. */
    private void shift(float[] logits) {
        if (!uses.isEmpty() || !options.logitBias().isEmpty()) {
            options.logitBias().forEach((token, bias) -> logits[token] += bias.floatValue());
            uses.forEach((token, times) ->
                    logits[token] -= (float) (options.presencePenalty() + times * options.frequencyPenalty()));
        }
    }

    /** Makes candidates of the top k, and of any that tie with the last of them. */
    private void weigh(float[] logits, double top) {
        double temperature = options.temperature();
        double floor = Math.max(top - NEGLIGIBLE_NATS * temperature, kthLargest(logits));
        int found = 0;
        for (int token = 0; token < logits.length; token++) {
            if (logits[token] >= floor) {
                candidates[found] = token;
                weights[found++] = decay((top - logits[token]) / temperature);
            }
        }
        count = found;
    }

    /** {@code exp(−nats)} to a float's precision, in a third of {@link Math#exp}'s time and alike on every platform. */
    private static float decay(double nats) {
        int step = Math.min((int) (64 * nats), DECAYS.length - 1);
        double rest = nats - step / 64.0;
        return (float) (DECAYS[step] * (1 - rest * (1 - rest * (0.5 - rest * (1.0 / 6)))));
    }

    /** Passes the logits through a heap of the k largest, whose root is the least. */
    private float kthLargest(float[] logits) {
        if (heap.length == 0) {
            return -Float.MAX_VALUE;
        }
        Arrays.fill(heap, -Float.MAX_VALUE);
        for (float logit : logits) {
            if (logit > heap[0]) {
                replaceRoot(logit);
            }
        }
        return heap[0];
    }

    private void replaceRoot(float value) {
        int parent = 0;
        for (int child = 1; child < heap.length; child = 2 * parent + 1) {
            if (child + 1 < heap.length && heap[child + 1] < heap[child]) {
                child++;
            }
            if (heap[child] >= value) {
                break;
            }
            heap[parent] = heap[child];
            parent = child;
        }
        heap[parent] = value;
    }

    /**
     * Keeps the fewest likeliest candidates that reach top-p. Floats from 0 to 1 are ordered as their 30 low bits are,
     * so the weight of the last one is found a digit at a time, from the mass that each value of the digit has.
     */
    private void keepNucleus() {
        double total = totalWeight();
        double missing = options.topP() * total;
        // Most of a vocabulary is so light that all of it together weighs less than the nucleus leaves out.
        keep((float) ((total - missing) / count / 2), 0);
        int prefix = 0;
        for (int shift = 2 * DIGIT_BITS; shift >= 0; shift -= DIGIT_BITS) {
            Arrays.fill(massByDigit, 0);
            for (int i = 0; i < count; i++) {
                int bits = Float.floatToRawIntBits(weights[i]) >>> shift;
                if (bits >>> DIGIT_BITS == prefix) {
                    massByDigit[bits & (massByDigit.length - 1)] += weights[i];
                }
            }
            int chosen = 0;
            double mass = 0;
            for (int digit = massByDigit.length - 1; digit >= 0 && (mass == 0 || mass < missing); digit--) {
                if (massByDigit[digit] > 0) {
                    missing -= mass;
                    mass = massByDigit[digit];
                    chosen = digit;
                }
            }
            prefix = (prefix << DIGIT_BITS) | chosen;
        }
        float least = Float.intBitsToFloat(prefix);
        keep(least, Math.max(1, (int) Math.ceil(missing / least)));
    }

    /** Keeps the candidates above {@code least}, and up to {@code ties} of those that equal it. */
    private void keep(float least, int ties) {
        int kept = 0;
        for (int i = 0; i < count; i++) {
            if (weights[i] > least || (weights[i] == least && ties-- > 0)) {
                candidates[kept] = candidates[i];
                weights[kept++] = weights[i];
            }
        }
        count = kept;
    }

    private int draw() {
        double left = random.nextDouble() * totalWeight();
        int i = 0;
        while (i < count - 1 && left >= weights[i]) {
            left -= weights[i++];
        }
        return candidates[i];
    }

    private double totalWeight() {
        double total = 0;
        for (int i = 0; i < count; i++) {
            total += weights[i];
        }
        return total;
    }
}
