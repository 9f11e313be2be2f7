package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/** A packed matrix, and its values as worked out here from the fields that were stored. */
record KnownMatrix(Packed packed, double[][] values) {
    private static final List<Integer> CODEBOOK =
            List.of(-128, -100, -77, -60, -41, -30, -17, -5, 0, 9, 20, 33, 50, 72, 99, 127);

    /** Every kind of encoding, with each of its options at least once. */
    static List<Encoding> encodings() {
        List<Encoding> all = new ArrayList<>(List.of(FloatEncoding.values()));
        for (int bits = 2; bits <= 8; bits++) {
            all.add(IntegerEncoding.symmetric(bits, 32));
            all.add(IntegerEncoding.oneLevel(bits, 16, FloatEncoding.BF16, Offset.ZERO_POINT));
            all.add(IntegerEncoding.oneLevel(bits, 128, FloatEncoding.F32, Offset.MINIMUM));
        }
        for (int bits : new int[] {3, 4, 8}) {
            all.add(IntegerEncoding.oneLevel(bits, 32, FloatEncoding.F16, Offset.MINIMUM));
            all.add(IntegerEncoding.oneLevel(bits, 96, FloatEncoding.F16, Offset.ZERO_POINT));
            all.add(IntegerEncoding.symmetric(bits, 576));
        }
        all.add(new IntegerEncoding(2, 16, FloatEncoding.F16, 4, Offset.MINIMUM, List.of()));
        all.add(new IntegerEncoding(3, 16, FloatEncoding.F16, 6, Offset.NONE, List.of()));
        all.add(new IntegerEncoding(4, 32, FloatEncoding.F16, 6, Offset.MINIMUM, List.of()));
        all.add(new IntegerEncoding(5, 32, FloatEncoding.F16, 6, Offset.MINIMUM, List.of()));
        all.add(new IntegerEncoding(6, 16, FloatEncoding.F16, 8, Offset.NONE, List.of()));
        all.add(new IntegerEncoding(4, 32, FloatEncoding.F16, 0, Offset.NONE, CODEBOOK));
        all.add(new IntegerEncoding(4, 32, FloatEncoding.F16, 6, Offset.NONE, CODEBOOK));
        return all;
    }

    /**
     * With {@code extreme}, even rows have the lowest code and odd rows the highest. Every 128th column has the other,
     * so that a row spans its range as a quantizer's would.
     */
    static KnownMatrix random(Memory memory, Encoding encoding, int rows, int columns, boolean extreme, Random random) {
        double[][] values = new double[rows][columns];
        Packed.Words source = (row, words) -> {
            switch (encoding) {
                case FloatEncoding type -> floats(type, values[row], words, random);
                case IntegerEncoding integers -> integers(integers, values[row], words, extreme ? row & 1 : -1, random);
            }
        };
        return new KnownMatrix(
                Packed.fromWords(memory, new Packed.Shape(rows, columns, encoding), 1, () -> source), values);
    }

    private static void floats(FloatEncoding type, double[] values, int[] words, Random random) {
        Arrays.fill(words, 0);
        for (int k = 0; k < values.length; k++) {
            int field = field(type, random);
            values[k] = value(type, field);
            words[k * type.bits() / 32] |= field << (k * type.bits());
        }
    }

    /** Of either sign, and often small enough to be a subnormal half. */
    private static int field(FloatEncoding type, Random random) {
        float value = (float) (random.nextGaussian() * (random.nextInt(4) == 0 ? 3e-5 : 1e-3));
        return switch (type) {
            case F32 -> Float.floatToIntBits(value);
            case F16 -> Float.floatToFloat16(value) & 0xFFFF;
            case BF16 -> Float.floatToIntBits(value) >>> 16;
        };
    }

    private static double value(FloatEncoding type, int field) {
        return switch (type) {
            case F32 -> Float.intBitsToFloat(field);
            case F16 -> Float.float16ToFloat((short) field);
            case BF16 -> Float.intBitsToFloat(field << 16);
        };
    }

    private static void integers(IntegerEncoding encoding, double[] values, int[] words, int extreme, Random random) {
        IntegerRow row = new IntegerRow(encoding, values.length);
        FloatEncoding type = encoding.scaleType();
        int levels = 1 << encoding.bits();
        int subLevels = 1 << encoding.subScaleBits();
        int scaleFactor = 0;
        int minimumFactor = 0;
        for (int start = 0, group = 0; start < values.length; start += encoding.groupSize(), group++) {
            if (encoding.twoLevel() && start % encoding.blockColumns() == 0) {
                scaleFactor = field(type, random);
                minimumFactor = field(type, random);
                row.factors(start / encoding.blockColumns(), scaleFactor, minimumFactor);
            }
            int scaleField = encoding.twoLevel() ? random.nextInt(subLevels) : field(type, random);
            double scale = encoding.twoLevel()
                    ? value(type, scaleFactor) * (scaleField - (encoding.offset() == Offset.NONE ? subLevels / 2 : 0))
                    : value(type, scaleField);
            row.scale(group, scaleField);
            int zero = levels / 2;
            double minimum = 0;
            if (encoding.offset() == Offset.ZERO_POINT) {
                zero = random.nextInt(levels);
                row.offset(group, zero);
            } else if (encoding.offset() == Offset.MINIMUM) {
                int field = encoding.twoLevel() ? random.nextInt(subLevels) : field(type, random);
                zero = 0;
                minimum = encoding.twoLevel() ? -value(type, minimumFactor) * field : value(type, field);
                row.offset(group, field);
            }
            for (int k = start; k < Math.min(values.length, start + encoding.groupSize()); k++) {
                int code = extreme < 0 ? random.nextInt(levels) : (k % 128 == 0 ? 1 - extreme : extreme) * (levels - 1);
                row.code(k, code);
                values[k] = scale * (encoding.codebook().isEmpty() ? code - zero : CODEBOOK.get(code)) + minimum;
            }
        }
        row.pack(words);
    }
}
