package dev.pleat.compress.internal.calibration;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.model.Stepper;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What a matrix reads on the calibration text, as sums over the tokens. Below, x is a token's input in the model as it
 * has been compressed so far, and x₀ its input in the model that the step was given.
 *
 * <p>Nothing is computed until it is asked for, and each statistic brings those above it here in the same pass, so ask
 * for the lowest first. Asking runs the model, which a parallel loop cannot do. Results are shared: do not change them.
 */
public final class Inputs {
    private enum Need {
        NOTHING,
        MOMENTS,
        GRAM,
        DRIFT
    }

    /** With tempering, how many times the median of its window a token's length may be. */
    private static final double LONGEST = 4;

    private static final Matrix ABSENT = new Matrix(0, 0);

    private final String name;
    private final Probe own;
    private final Probe source;
    private final boolean tempered;
    private final Map<Object, Object> derived = new HashMap<>();

    private Need met = Need.NOTHING;
    private double[] sums = {};
    private double[] squares = {};
    private Matrix gram = ABSENT;
    private Matrix drift = ABSENT;
    private Matrix hiddenDrift = ABSENT;

    /** @param tempered whether to scale down tokens that are far longer than the others */
    public Inputs(String name, Probe own, Probe source, boolean tempered) {
        this.name = name;
        this.own = own;
        this.source = source;
        this.tempered = tempered;
    }

    public int tokens() {
        return own.states().calibration().tokens();
    }

    /** Each channel's √Σx². */
    public double[] norms() {
        return Arrays.stream(require(Need.MOMENTS).squares).map(Math::sqrt).toArray();
    }

    public double[] means() {
        return Arrays.stream(require(Need.MOMENTS).sums)
                .map(sum -> sum / tokens())
                .toArray();
    }

    /** Σ x·xᵀ. */
    public Matrix gram() {
        return require(Need.GRAM).gram;
    }

    /** Σ (x₀ − x)·xᵀ. Adding the Gram matrix gives Σ x₀·xᵀ. */
    public Matrix drift() {
        return require(Need.DRIFT).drift;
    }

    /** Σ (h₀ − h)·xᵀ, where h is the hidden state that the sublayer adds to. Only a sublayer's last map has it. */
    public Matrix hiddenDrift() {
        return require(Need.DRIFT).hiddenDrift;
    }

    /** The factor of the Gram matrix, damped by this share of its mean diagonal entry. */
    public Cholesky cholesky(double damping) {
        return shared(List.of(Cholesky.class, damping), Cholesky.class, () -> Cholesky.of(gram(), damping));
    }

    /** Computes something once for all the matrices that read these inputs. */
    public <T> T shared(Object key, Class<T> type, Supplier<T> computation) {
        if (!derived.containsKey(key)) {
            derived.put(key, computation.get());
        }
        return type.cast(Objects.requireNonNull(derived.get(key)));
    }

    private Inputs require(Need need) {
        if (met.compareTo(need) < 0) {
            gather(need);
            met = need;
        }
        return this;
    }

    private void gather(Need need) {
        boolean drifts = need == Need.DRIFT;
        int width = own.width();
        sums = new double[width];
        squares = new double[width];
        gram = need == Need.MOMENTS ? ABSENT : new Matrix(width, width);
        drift = drifts ? new Matrix(width, width) : ABSENT;
        hiddenDrift = drifts && own.tap() == Stepper.Tap.INNER
                ? new Matrix(own.model().width(), width)
                : ABSENT;

        try (Probe.Reading ours = own.open();
                Probe.Reading theirs = drifts ? source.open() : null) {
            for (int window = 0; window < own.states().calibration().windows().size(); window++) {
                add(window, ours, theirs);
            }
        }
        gram.mirrorLower();

        if (!Float.isFinite((float) Arrays.stream(squares).sum())) {
            throw new PleatException(
                    "The inputs of " + name + " overflow on the calibration text. The model is damaged,"
                            + " or the steps so far have ruined it.");
        }
    }

    private void add(int window, Probe.Reading ours, Probe.@Nullable Reading theirs) {
        Matrix x = ours.values(window);
        float[] weights = new float[x.rows()];
        Arrays.fill(weights, 1);
        if (tempered) {
            temper(x, weights);
            temper(ours.hidden(window), weights);
        }
        addMoments(weigh(x, weights));
        if (gram.rows() > 0) {
            gram.addGram(x);
        }
        if (theirs == null) {
            return;
        }
        Matrix original = weigh(theirs.values(window), weights);

        if (!Arrays.equals(original.values(), x.values())) {
            drift.view().addProduct(1, original.add(-1, x).view().transposed(), x.view());
        }
        if (hiddenDrift.rows() > 0) {
            Matrix lag = weigh(theirs.hidden(window).add(-1, ours.hidden(window)), weights);
            hiddenDrift.view().addProduct(1, lag.view().transposed(), x.view());
        }
    }

    private void addMoments(Matrix x) {
        float[] sum = new float[x.columns()];
        float[] square = new float[x.columns()];
        float[] row = new float[x.columns()];
        for (int token = 0; token < x.rows(); token++) {
            System.arraycopy(x.values(), token * row.length, row, 0, row.length);
            for (int j = 0; j < row.length; j++) {
                sum[j] += row[j];
                square[j] += row[j] * row[j];
            }
        }
        for (int j = 0; j < row.length; j++) {
            sums[j] += sum[j];
            squares[j] += square[j];
        }
    }

    /**
     * The few tokens that attention rests on are thousands of times longer than the rest. They would decide every sum
     * and every damping, though the next norm divides their errors by their length.
     */
    private static void temper(Matrix rows, float[] weights) {
        double[] lengths = new double[rows.rows()];
        Parallel.forEachRun(rows.rows(), 64, (from, to) -> {
            for (int token = from; token < to; token++) {
                float square = 0;
                for (int j = 0; j < rows.columns(); j++) {
                    square += rows.get(token, j) * rows.get(token, j);
                }
                lengths[token] = Math.sqrt(square);
            }
        });
        double limit = LONGEST * Arrays.stream(lengths).sorted().toArray()[lengths.length / 2];
        for (int token = 0; token < lengths.length; token++) {
            if (lengths[token] > limit && limit > 0) {
                weights[token] = (float) Math.min(weights[token], limit / lengths[token]);
            }
        }
    }

    private static Matrix weigh(Matrix rows, float[] weights) {
        for (int token = 0; token < weights.length; token++) {
            for (int j = 0; weights[token] != 1 && j < rows.columns(); j++) {
                rows.set(token, j, rows.get(token, j) * weights[token]);
            }
        }
        return rows;
    }
}
