package dev.pleat.kernels.internal.encoding;

import dev.pleat.kernels.PleatException;

/** Round-to-nearest quantization. Codes are chosen against each scale as it is stored, not as it was computed. */
final class Rounding {
    /** Adding this leaves a small float's nearest integer in the low bits of the sum. */
    private static final float ROUNDER = 0x1.8p23f;

    private Rounding() {}

    static IntegerRow toNearest(IntegerEncoding encoding, float[] values, int columns) {
        if (encoding.twoLevel() || !encoding.codebook().isEmpty()) {
            throw new PleatException("Pleat reads " + encoding + " but does not quantize to it.");
        }
        IntegerRow row = new IntegerRow(encoding, columns);
        for (int from = 0, group = 0; from < columns; from += encoding.groupSize(), group++) {
            roundGroup(encoding, values, from, Math.min(columns, from + encoding.groupSize()), group, row);
        }
        return row;
    }

    private static void roundGroup(
            IntegerEncoding encoding, float[] values, int from, int to, int group, IntegerRow row) {
        float low = values[from];
        float high = low;
        for (int k = from; k < to; k++) {
            low = Math.min(low, values[k]);
            high = Math.max(high, values[k]);
        }
        FloatEncoding type = encoding.scaleType();
        int top = (1 << encoding.bits()) - 1;
        // Without an offset the extreme value takes the lowest code, which has no counterpart above zero.
        int scaleField = type.fromFloat(
                switch (encoding.offset()) {
                    case NONE -> (high > -low ? high : low) / -encoding.centre();
                    case MINIMUM -> (high - low) / top;
                    case ZERO_POINT -> (Math.max(high, 0) - Math.min(low, 0)) / top;
                });
        float scale = type.toFloat(scaleField);
        float inverse = Math.abs(scale) < Float.MIN_NORMAL ? 0 : 1 / scale;
        float minimum = 0;
        int zero = encoding.centre();
        if (encoding.offset() == IntegerEncoding.Offset.MINIMUM) {
            row.offset(group, type.fromFloat(low));
            minimum = type.toFloat(type.fromFloat(low));
            zero = 0;
        } else if (encoding.offset() == IntegerEncoding.Offset.ZERO_POINT) {
            zero = Math.min(top, Math.round(-Math.min(low, 0) * inverse));
            row.offset(group, zero);
        }
        if (!Float.isFinite(scale) || !Float.isFinite(minimum)) {
            throw new PleatException("Weights from " + low + " to " + high + " cannot be stored as " + encoding + ".");
        }
        row.scale(group, scaleField);
        for (int k = from; k < to; k++) {
            int level = Float.floatToRawIntBits((values[k] - minimum) * inverse + ROUNDER)
                    - Float.floatToRawIntBits(ROUNDER);
            row.code(k, Math.max(0, Math.min(top, level + zero)));
        }
    }

    static IntegerRow toFloat8(IntegerEncoding codes, float[] values, int columns) {
        IntegerRow row = new IntegerRow(codes, columns);
        for (int from = 0, group = 0; from < columns; from += codes.groupSize(), group++) {
            int to = Math.min(columns, from + codes.groupSize());
            float largest = 0;
            for (int k = from; k < to; k++) {
                largest = Math.max(largest, Math.abs(values[k]));
            }
            int field = codes.scaleType().fromFloat(largest / Float8Encoding.LARGEST);
            float scale = codes.scaleType().toFloat(field);
            if (!Float.isFinite(scale)) {
                throw new PleatException("The weight " + largest + " cannot be stored as FP8.");
            }
            row.scale(group, field);
            for (int k = from; k < to; k++) {
                row.code(k, scale == 0 ? 0 : Float8Encoding.fromFloat(values[k] / scale));
            }
        }
        return row;
    }
}
