package dev.pleat.compress.internal.pruning;

import dev.pleat.kernels.internal.encoding.Packed;

/** Masks that remove the weights of least magnitude. */
public final class SmallestWeights {
    private static final int HALF_BITS = 16;

    private SmallestWeights() {}

    /** Two of every four neighbours in a row. Of equal weights the later goes. */
    public static Mask twoOfFour(int columns) {
        return (_, values) -> {
            for (int run = 0; run < columns; run += 4) {
                int end = Math.min(columns, run + 4);
                int removed = 0;
                for (int k = run; k < end; k++) {
                    int ahead = 0;
                    for (int other = run; other < end; other++) {
                        int order = Integer.compare(size(values[other]), size(values[k]));
                        ahead += order > 0 || (order == 0 && other < k) ? 1 : 0;
                    }
                    removed |= ahead >= 2 ? 1 << (k - run) : 0;
                }
                for (; removed != 0; removed &= removed - 1) {
                    values[run + Integer.numberOfTrailingZeros(removed)] = 0;
                }
            }
        };
    }

    /**
     * This share of the whole matrix, to the nearest weight. Two histograms find the threshold, one for each half of its
     * bits, so the matrix is never copied. Weights equal to it are many in a quantized matrix, and those that go are
     * spread evenly among them.
     */
    public static Mask of(Packed matrix, double ratio) {
        Bin upper = Bin.find(matrix, -1, Math.round(ratio * matrix.rows() * matrix.columns()));
        Bin lower = Bin.find(matrix, upper.index(), upper.wanted());
        int threshold = upper.index() << HALF_BITS | lower.index();
        long[] tiesBefore = tiesBeforeEachRow(matrix, threshold);
        double share = (double) lower.wanted() / lower.count();
        return (row, values) -> {
            long tie = tiesBefore[row];
            for (int k = 0; k < matrix.columns(); k++) {
                boolean removed = size(values[k]) < threshold;
                if (size(values[k]) == threshold) {
                    removed = Math.round(share * (tie + 1)) > Math.round(share * tie);
                    tie++;
                }
                values[k] = removed ? 0 : values[k];
            }
        };
    }

    /** The bin in which the smallest weights end: {@code wanted} of its {@code count} are among them. */
    private record Bin(int index, long wanted, long count) {
        /** Bins by the upper half of the bits, or, given an upper half, those that have it by the lower. */
        static Bin find(Packed matrix, int upper, long smallest) {
            long[] counts = new long[1 << HALF_BITS];
            Packed.Values reader = matrix.reader();
            float[] values = new float[matrix.depth()];
            for (int row = 0; row < matrix.rows(); row++) {
                reader.read(row, values);
                for (int k = 0; k < matrix.columns(); k++) {
                    int size = size(values[k]);
                    if (upper < 0) {
                        counts[size >> HALF_BITS]++;
                    } else if (size >> HALF_BITS == upper) {
                        counts[size & (counts.length - 1)]++;
                    }
                }
            }
            int index = 0;
            while (counts[index] == 0 || counts[index] < smallest) {
                smallest -= counts[index++];
            }
            return new Bin(index, smallest, counts[index]);
        }
    }

    private static long[] tiesBeforeEachRow(Packed matrix, int threshold) {
        long[] before = new long[matrix.rows() + 1];
        Packed.Values reader = matrix.reader();
        float[] values = new float[matrix.depth()];
        for (int row = 0; row < matrix.rows(); row++) {
            reader.read(row, values);
            before[row + 1] = before[row];
            for (int k = 0; k < matrix.columns(); k++) {
                before[row + 1] += size(values[k]) == threshold ? 1 : 0;
            }
        }
        return before;
    }

    /** Orders floats as their magnitudes do. */
    private static int size(float value) {
        return Float.floatToRawIntBits(value) & Integer.MAX_VALUE;
    }
}
