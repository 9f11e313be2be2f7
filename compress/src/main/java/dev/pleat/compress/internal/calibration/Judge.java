package dev.pleat.compress.internal.calibration;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Scores a search's candidates against a reference model, on the calibration windows that are named by number, or on
 * all if none is. The reference reads each window once.
 */
public final class Judge {
    /** Tokens that the reference finds less likely than this count as one, so a prediction takes little to keep. */
    private static final double LEAST_LOG_PROBABILITY = Math.log(1e-4);

    private static final int ROWS_AT_ONCE = 128;

    private record Prediction(int[] tokens, float[] logProbabilities) {
        static Prediction of(float[] logs) {
            int[] tokens = new int[(int) Math.ceil(Math.exp(-LEAST_LOG_PROBABILITY)) + 1];
            float[] kept = new float[tokens.length];
            int count = 0;
            for (int token = 0; token < logs.length; token++) {
                if (logs[token] > LEAST_LOG_PROBABILITY) {
                    tokens[count] = token;
                    kept[count++] = logs[token];
                }
            }
            return new Prediction(Arrays.copyOf(tokens, count), Arrays.copyOf(kept, count));
        }
    }

    private final Transformer reference;
    private final Calibration calibration;
    private final Map<Integer, Prediction[]> predictions = new HashMap<>();
    private final Map<Integer, float[]> outputs = new HashMap<>();

    /** The reference's states on the windows that were last asked for. A candidate starts where it first differs. */
    private @Nullable HiddenStates prefix;

    private int[] prefixWindows = {};

    public Judge(Transformer reference, Calibration calibration) {
        this.reference = reference;
        this.calibration = calibration;
    }

    public int windows() {
        return calibration.windows().size();
    }

    /**
     * The mean Kullback-Leibler divergence from the reference, in nats. It is infinite if the candidate overflows. An
     * encoder predicts nothing, so one less its {@link #similarity} stands in.
     */
    public double kl(Transformer candidate, int... windows) {
        if (reference.isEncoder()) {
            return 1 - similarity(candidate, windows);
        }
        predict(orAll(windows));
        return mean(
                candidate,
                orAll(windows),
                (window, position, logs) -> divergence(predictionsOf(window)[position], logs));
    }

    private void predict(int[] windows) {
        int[] unseen = Arrays.stream(windows)
                .distinct()
                .filter(window -> !predictions.containsKey(window))
                .toArray();
        Arrays.stream(unseen).forEach(window -> predictions.put(window, new Prediction[calibration.window()]));
        mean(reference, unseen, (window, position, logs) -> {
            predictionsOf(window)[position] = Prediction.of(logs);
            return 0;
        });
    }

    /** The mean cosine between what the two models' last blocks give. It spares the cost of the head. */
    public double similarity(Transformer candidate, int... windows) {
        int[] chosen = orAll(windows);
        List<float[]> actual = lastHidden(candidate, chosen);
        double sum = 0;
        for (int i = 0; i < chosen.length; i++) {
            float[] expected = outputs.computeIfAbsent(
                    chosen[i], window -> lastHidden(reference, window).getFirst());
            for (int at = 0; at < expected.length; at += reference.width()) {
                sum += cosine(expected, actual.get(i), at, at + reference.width());
            }
        }
        return sum / chosen.length / calibration.window();
    }

    /** For each token, the sum of p(1 − p) over the reference's predictions, which is what an error in its logit costs. */
    public double[] logitWeights() {
        double[] weights = new double[reference.vocabularySize()];
        predict(orAll(new int[0]));
        for (int window = 0; window < windows(); window++) {
            for (Prediction prediction : Arrays.copyOf(predictionsOf(window), calibration.window() - 1)) {
                for (int i = 0; i < prediction.tokens.length; i++) {
                    double probability = Math.exp(prediction.logProbabilities[i]);
                    weights[prediction.tokens[i]] += probability * (1 - probability);
                }
            }
        }
        return weights;
    }

    public static double cosine(float[] a, float[] b, int from, int to) {
        double ab = 0;
        double aa = 0;
        double bb = 0;
        for (int i = from; i < to; i++) {
            ab += (double) a[i] * b[i];
            aa += (double) a[i] * a[i];
            bb += (double) b[i] * b[i];
        }
        return aa * bb > 0 ? ab / Math.sqrt(aa * bb) : 0;
    }

    private Prediction[] predictionsOf(int window) {
        return Objects.requireNonNull(predictions.get(window));
    }

    private static double divergence(Prediction expected, float[] logs) {
        double sum = 0;
        double expectedRest = 1;
        double actualRest = 1;
        for (int i = 0; i < expected.tokens.length; i++) {
            double probability = Math.exp(expected.logProbabilities[i]);
            sum += probability * (expected.logProbabilities[i] - logs[expected.tokens[i]]);
            expectedRest -= probability;
            actualRest -= Math.exp(logs[expected.tokens[i]]);
        }
        double noise = 1e-6;
        return sum + (expectedRest > noise ? expectedRest * Math.log(expectedRest / Math.max(noise, actualRest)) : 0);
    }

    private interface Measure {
        double of(int window, int position, float[] logProbabilities);
    }

    /** Over every position that has a next token. */
    private double mean(Transformer model, int[] windows, Measure measure) {
        if (windows.length == 0) {
            return 0;
        }
        List<float[]> hidden = lastHidden(model, windows);
        int positions = calibration.window() - 1;
        double[] measures = new double[windows.length * positions];
        Matrix logits = new Matrix(ROWS_AT_ONCE, model.vocabularySize());
        try (Stepper head = calibration.stepper(model, new Block(null, null))) {
            for (int at = 0, rows; at < measures.length; at += rows) {
                Progress.stopIfInterrupted();
                int first = at;
                int position = at % positions;
                rows = Math.min(ROWS_AT_ONCE, positions - position);
                float[] part = Arrays.copyOfRange(
                        hidden.get(at / positions), position * model.width(), (position + rows) * model.width());
                head.observe(part, Stepper.Tap.INPUT, model.head(), logits.values());
                Parallel.forEach(
                        rows,
                        row -> measures[first + row] =
                                measure.of(windows[first / positions], position + row, logSoftmax(logits.row(row))));
            }
        }
        double mean = Arrays.stream(measures).average().orElseThrow();
        return Double.isNaN(mean) ? Double.POSITIVE_INFINITY : mean;
    }

    private List<float[]> lastHidden(Transformer model, int... windows) {
        HiddenStates states = new HiddenStates(calibration.select(windows));
        int shared = model.equals(reference) ? 0 : Depths.agreement(reference, model);
        if (shared > 0) {
            if (prefix == null || !Arrays.equals(windows, prefixWindows)) {
                prefix = new HiddenStates(calibration.select(windows));
                prefixWindows = windows.clone();
            }
            states.copy(prefix, reference, shared);
        }
        return states.at(model, Depths.ofHead(model));
    }

    private float[] logSoftmax(float[] logits) {
        RowKernels kernels = Devices.kernels(calibration.backend()).rows();
        float[] padded = Arrays.copyOf(logits, Sizes.roundUp(logits.length, 16));
        Arrays.fill(padded, logits.length, padded.length, Float.NEGATIVE_INFINITY);
        float top = kernels.maximum(padded, 0, padded.length);
        float[] totals = new float[16];
        kernels.exponentiate(padded, 0, padded.length, top, totals, 0);
        float logTotal = (float)
                Math.log(IntStream.range(0, 16).mapToDouble(i -> totals[i]).sum());
        for (int token = 0; token < logits.length; token++) {
            logits[token] = logits[token] - top - logTotal;
        }
        return logits;
    }

    private int[] orAll(int[] windows) {
        return windows.length > 0 ? windows : IntStream.range(0, windows()).toArray();
    }
}
