package dev.pleat.compress.internal.method;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import java.util.Arrays;
import java.util.List;

/**
 * The values that one group of columns can be rounded to, in each of several rows: {@code scale × level + minimum}. The
 * loops run along the rows, where the compiler can use vectors.
 */
public final class Levels {
    /** Adding and subtracting this rounds a small float to the nearest integer. */
    private static final float ROUNDER = 0x1.8p23f;

    private static final int WIDER_TRIALS = 4;
    private static final int NARROWER_TRIALS = 8;

    private final float[] scales;
    private final float[] inverses;
    private final float[] minimums;
    private final float lowest;
    private final float highest;

    /** With a codebook, the code that is nearest to each whole number from the lowest level on. Otherwise empty. */
    private final int[] nearest;

    private final float[] codebook;

    private Levels(IntegerEncoding encoding, int rows) {
        scales = new float[rows];
        inverses = new float[rows];
        minimums = new float[rows];
        List<Integer> book = encoding.codebook();
        codebook = new float[book.size()];
        if (book.isEmpty()) {
            lowest = encoding.offset() == IntegerEncoding.Offset.NONE ? -encoding.centre() : 0;
            highest = lowest + (1 << encoding.bits()) - 1;
            nearest = new int[0];
            return;
        }
        lowest = book.getFirst();
        highest = book.getLast();
        nearest = new int[book.getLast() - book.getFirst() + 1];
        for (int code = 0; code < codebook.length; code++) {
            codebook[code] = book.get(code);
            int from = code == 0 ? 0 : (int) Math.ceil((codebook[code - 1] + codebook[code]) / 2 - lowest);
            Arrays.fill(nearest, from, nearest.length, code);
        }
    }

    /**
     * Tries ranges around the one that just holds each row's values, and keeps that with the least weighted error.
     *
     * @param encoding with F16 scales, and with a minimum, a rising codebook or neither
     * @param columns the group's columns, each with a value for every row
     * @param importance what a squared error costs in each column
     */
    public static Levels fit(IntegerEncoding encoding, List<float[]> columns, float[] importance) {
        float[] low = columns.getFirst().clone();
        float[] high = low.clone();
        for (float[] column : columns) {
            for (int i = 0; i < low.length; i++) {
                low[i] = Math.min(low[i], column[i]);
                high[i] = Math.max(high[i], column[i]);
            }
        }
        Levels best = new Levels(encoding, low.length);
        Levels trial = new Levels(encoding, low.length);
        float[] least = new float[low.length];
        Arrays.fill(least, Float.POSITIVE_INFINITY);
        float step = Math.min(0.06f, 0.25f / encoding.centre());
        for (int k = -WIDER_TRIALS; k <= NARROWER_TRIALS; k++) {
            trial.span(low, high, 1 - k * step);
            float[] errors = new float[low.length];
            for (int j = 0; j < columns.size(); j++) {
                trial.addErrors(columns.get(j), importance[j], errors);
            }
            for (int i = 0; i < low.length; i++) {
                if (errors[i] < least[i]) {
                    least[i] = errors[i];
                    best.set(i, trial.scales[i], trial.minimums[i]);
                }
            }
        }
        for (int i = 0; i < low.length; i++) {
            if (least[i] == Float.POSITIVE_INFINITY) {
                throw new PleatException(
                        "Weights from " + low[i] + " to " + high[i] + " cannot be stored as " + encoding + ".");
            }
        }
        return best;
    }

    /** Without a minimum the extreme value takes the lowest level, which has no counterpart above zero. */
    private void span(float[] low, float[] high, float share) {
        for (int i = 0; i < low.length; i++) {
            if (lowest < 0) {
                set(i, share * (high[i] > -low[i] ? high[i] : low[i]) / lowest, 0);
            } else {
                float range = share * (high[i] - low[i]);
                set(i, range / highest, (low[i] + high[i] - range) / 2);
            }
        }
    }

    private void set(int row, float scale, float minimum) {
        scales[row] = Float.float16ToFloat(Float.floatToFloat16(scale));
        minimums[row] = Float.float16ToFloat(Float.floatToFloat16(minimum));
        inverses[row] = scales[row] == 0 ? 0 : 1 / scales[row];
    }

    private void addErrors(float[] values, float importance, float[] errors) {
        float[] rounded = values.clone();
        round(rounded, new float[values.length]);
        for (int i = 0; i < values.length; i++) {
            float error = values[i] - rounded[i];
            errors[i] += importance * error * error;
        }
    }

    /** Rounds one column in place, and gives the level of each value. */
    public void round(float[] values, float[] levels) {
        for (int i = 0; i < values.length; i++) {
            levels[i] =
                    Math.min(highest, Math.max(lowest, (values[i] - minimums[i]) * inverses[i] + ROUNDER - ROUNDER));
        }
        for (int i = 0; nearest.length > 0 && i < values.length; i++) {
            levels[i] = codebook[code(levels[i])];
        }
        for (int i = 0; i < values.length; i++) {
            values[i] = scales[i] * levels[i] + minimums[i];
        }
    }

    public int code(float level) {
        int step = (int) (level - lowest);
        return nearest.length > 0 ? nearest[step] : step;
    }

    /** Gives a row its scale and minimum for this group. */
    public void describe(int row, int group, IntegerRow fields) {
        fields.scale(group, Float.floatToFloat16(scales[row]) & 0xFFFF);
        fields.offset(group, Float.floatToFloat16(minimums[row]) & 0xFFFF);
    }
}
