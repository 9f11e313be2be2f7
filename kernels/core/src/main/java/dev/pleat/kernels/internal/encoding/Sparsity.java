package dev.pleat.kernels.internal.encoding;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Finds the zeros in rows that are stored densely, and packs them in a sparse encoding without changing a value. */
public final class Sparsity {
    /** With fewer zeros than this, a bitmask saves too little to pay for its decoding. A rounded 40% is enough. */
    private static final double FEWEST_ZEROS = 0.39;

    /** With more zeros than this, a bitmask is smaller than 2:4. */
    private static final double MOST_ZEROS_FOR_TWO_OF_FOUR = 0.65;

    private static final int SAMPLED_ROWS = 16;

    private Sparsity() {}

    /**
     * As {@link Packed#fromWords}, in whichever of the shape's encoding, 2:4 and a bitmask runs fastest. Rows are read
     * up to three times, though only a few are read twice if the matrix is dense. A bitmask over 4 bits is smaller but
     * slower than no bitmask, so it is never chosen here.
     */
    public static Packed pack(Memory memory, Packed.Shape dense, int threads, Supplier<Packed.Words> sources) {
        return pack(memory, dense, find(dense, threads, sources), threads, sources);
    }

    /** As {@link #pack(Memory, Packed.Shape, int, Supplier)}, in the encoding that {@link #find} gave for these rows. */
    public static Packed pack(
            Memory memory, Packed.Shape dense, Encoding found, int threads, Supplier<Packed.Words> sources) {
        return found.equals(dense.encoding())
                ? Packed.fromWords(memory, dense, threads, sources)
                : convert(memory, dense, found, threads, sources);
    }

    /** The encoding that {@link #pack} would choose. */
    public static Encoding find(Packed.Shape dense, int threads, Supplier<Packed.Words> sources) {
        Encoding twoOfFour = twoOfFour(dense);
        Encoding bitmask = bitmask(dense);
        if ((twoOfFour == null && bitmask == null) || !sampleIsSparse(dense, sources.get())) {
            return dense.encoding();
        }
        Census[] counts = new Census[threads];
        ThreadPool.shared().run(threads, dense.strips(), (strip, worker) -> {
            if (counts[worker] == null) {
                counts[worker] = new Census(dense, sources.get());
            }
            for (int row = strip * STRIP_ROWS; row < Math.min(dense.rows(), (strip + 1) * STRIP_ROWS); row++) {
                counts[worker].count(row);
            }
        });
        boolean regular = Arrays.stream(counts).allMatch(count -> count == null || count.twoOfFour);
        double zeros = Arrays.stream(counts)
                        .mapToDouble(count -> count == null ? 0 : count.zeros)
                        .sum()
                / dense.rows()
                / dense.columns();
        if (twoOfFour != null && regular && (bitmask == null || zeros <= MOST_ZEROS_FOR_TWO_OF_FOUR)) {
            return twoOfFour;
        }
        return bitmask != null && zeros >= FEWEST_ZEROS ? bitmask : dense.encoding();
    }

    /** As {@link #pack}, rounding floats to the shape's encoding first. */
    public static Packed packValues(Memory memory, Packed.Shape dense, int threads, Supplier<Packed.Values> sources) {
        return pack(memory, dense, threads, Packed.rounding(dense, sources));
    }

    private static boolean sampleIsSparse(Packed.Shape dense, Packed.Words source) {
        Census census = new Census(dense, source);
        int rows = Math.min(dense.rows(), SAMPLED_ROWS);
        for (int i = 0; i < rows; i++) {
            census.count((int) ((2L * i + 1) * dense.rows() / (2L * rows)));
        }
        return census.zeros >= FEWEST_ZEROS / 2 * rows * dense.columns()
                && (census.twoOfFour || bitmask(dense) != null);
    }

    private static boolean mayBeSparse(Packed.Shape dense) {
        IntegerEncoding codes = Geometry.of(dense.encoding()).codes();
        return dense.layout() == Packed.Layout.STRIPS
                && dense.encoding().equals(dense.encoding().dense())
                && (codes == null
                        || (!codes.twoLevel()
                                && codes.codebook().isEmpty()
                                && codes.offset() != IntegerEncoding.Offset.MINIMUM));
    }

    private static @Nullable Encoding twoOfFour(Packed.Shape dense) {
        int group = groupSize(dense);
        if (!mayBeSparse(dense) || group == 16) {
            return null;
        }
        int kept = group >= dense.columns() || group % 64 == 0 ? Sizes.roundUp(group / 2, BitPlanes.UNIT) : 16;
        Encoding encoding = new TwoOfFour(regrouped(dense.encoding(), kept));
        return encoding.words(dense.columns()) < dense.encoding().words(dense.columns()) ? encoding : null;
    }

    private static @Nullable Encoding bitmask(Packed.Shape dense) {
        int group = groupSize(dense);
        int block = IntegerEncoding.BLOCK_COLUMNS;
        if (!mayBeSparse(dense) || Geometry.of(dense.encoding()).valueBits() < 8) {
            return null;
        }
        Encoding values = regrouped(
                dense.encoding(), group >= dense.columns() ? block : Math.min(block, Integer.lowestOneBit(group)));
        return Bitmask.takes(values) ? new Bitmask(values) : null;
    }

    private static int groupSize(Packed.Shape dense) {
        IntegerEncoding codes = Geometry.of(dense.encoding()).codes();
        return codes == null ? dense.columns() + 32 : codes.groupSize();
    }

    private static Encoding regrouped(Encoding encoding, int groupSize) {
        IntegerEncoding codes = Geometry.of(encoding).codes();
        if (codes == null) {
            return encoding;
        }
        IntegerEncoding changed = IntegerEncoding.oneLevel(codes.bits(), groupSize, codes.scaleType(), codes.offset());
        return encoding instanceof Float8Encoding ? new Float8Encoding(changed) : changed;
    }

    private static Packed convert(
            Memory memory, Packed.Shape dense, Encoding sparse, int threads, Supplier<Packed.Words> sources) {
        int columns = dense.columns();
        return Packed.fromWords(memory, new Packed.Shape(dense.rows(), columns, sparse), threads, () -> {
            Packed.Words source = sources.get();
            if (sparse.dense().equals(dense.encoding()) && sparse instanceof Bitmask) {
                return source;
            }
            int[] stored = new int[dense.encoding().words(columns)];
            float[] values = new float[dense.encoding().depth(columns)];
            IntegerEncoding codes = Geometry.of(dense.encoding()).codes();
            return (row, words) -> {
                source.read(row, stored);
                dense.encoding().decode(stored, columns, values);
                if (codes == null) {
                    sparse.encode(values, columns, words);
                } else {
                    moveCodes(IntegerRow.unpack(codes, columns, stored), values, columns, sparse, words);
                }
            };
        });
    }

    private static void moveCodes(IntegerRow from, float[] values, int columns, Encoding sparse, int[] words) {
        IntegerEncoding codes = Objects.requireNonNull(Geometry.of(sparse).codes());
        if (sparse instanceof TwoOfFour twoOfFour) {
            int[] positions = twoOfFour.choose(values, columns);
            int[] kept = new int[codes.words(positions.length)];
            from.gather(codes, positions.length, slot -> TwoOfFour.run(slot) + positions[slot])
                    .pack(kept);
            twoOfFour.interleave(kept, positions, words);
        } else {
            from.gather(codes, columns, column -> column).pack(words);
        }
    }

    private static final class Census {
        private final Packed.Shape shape;
        private final Packed.Words source;
        private final int[] words;
        private final float[] values;
        long zeros;
        boolean twoOfFour = true;

        Census(Packed.Shape shape, Packed.Words source) {
            this.shape = shape;
            this.source = source;
            words = new int[shape.encoding().words(shape.columns())];
            values = new float[shape.encoding().depth(shape.columns())];
        }

        void count(int row) {
            source.read(row, words);
            shape.encoding().decode(words, shape.columns(), values);
            zeros += shape.columns();
            for (int run = 0; run < shape.columns(); run += 4) {
                int kept = 0;
                for (int k = run; k < Math.min(run + 4, shape.columns()); k++) {
                    kept += Math.min(1, Float.floatToRawIntBits(values[k]) & Integer.MAX_VALUE);
                }
                zeros -= kept;
                twoOfFour &= kept <= 2;
            }
        }
    }
}
