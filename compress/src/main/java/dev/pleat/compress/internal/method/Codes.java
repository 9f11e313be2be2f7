package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sparsity;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.stored.Quantization;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Collects a quantized matrix row by row, and packs it as sparsely as the matrix that it replaces. */
public final class Codes {
    /** A matrix with this share of zeros has been pruned. Rounding makes zeros too, so integers must have more. */
    private static final double PRUNED_FLOATS = 0.04;

    private static final double PRUNED_INTEGERS = 0.3;

    private final Packed.Shape shape;

    /** The matrix whose zeros must stay, if there is one. */
    private final @Nullable Packed pruned;

    private final IntegerEncoding encoding;
    private final int[][] words;

    /** @param groupSize how many values share a scale; of a 2:4 matrix, how many kept values */
    public Codes(Packed stored, int bits, int groupSize) {
        shape = stored.shape();
        pruned = isPruned(stored) ? stored : null;
        words = new int[stored.rows()][];
        // Levels with a minimum need not include zero.
        encoding = pruned != null
                ? IntegerEncoding.symmetric(bits, stored.encoding() instanceof TwoOfFour ? 2 * groupSize : groupSize)
                : (IntegerEncoding) new Quantization(bits, groupSize, bits).encoding(FloatEncoding.F32);
    }

    /** For a dense matrix in just this shape, whose encoding is of integers. */
    public Codes(Packed.Shape shape) {
        this.shape = shape;
        pruned = null;
        words = new int[shape.rows()][];
        encoding = (IntegerEncoding) shape.encoding();
    }

    public int rows() {
        return shape.rows();
    }

    private static boolean isPruned(Packed stored) {
        if (stored.isSparse()) {
            return true;
        }
        int sampled = Math.min(stored.rows(), 64);
        long zeros = IntStream.range(0, sampled)
                .map(i -> (int) ((long) i * stored.rows() / sampled))
                .mapToObj(row -> Packer.unpack(stored, row, row + 1).values())
                .mapToLong(values -> IntStream.range(0, values.length)
                        .filter(j -> values[j] == 0)
                        .count())
                .sum();
        double share = stored.encoding() instanceof FloatEncoding ? PRUNED_FLOATS : PRUNED_INTEGERS;
        return zeros >= share * sampled * stored.columns();
    }

    /** How a row's codes lie before any zeros are left out. */
    public IntegerEncoding encoding() {
        return encoding;
    }

    /** For each column of these rows, 0 where a weight must stay zero and otherwise 1. Null if nothing was pruned. */
    public @Nullable Matrix mask(int from, int to) {
        if (pruned == null) {
            return null;
        }
        Matrix columns = Packer.unpack(pruned, from, to).transposed();
        return columns.update((j, i) -> columns.get(j, i) == 0 ? 0 : 1);
    }

    /**
     * Takes the rows from {@code first} on.
     *
     * @param levels each column's level in each of the rows
     */
    public void put(int first, List<Levels> groups, Matrix levels) {
        IntegerRow fields = new IntegerRow(encoding, shape.columns());
        Matrix rows = levels.transposed();
        for (int i = 0; i < rows.rows(); i++) {
            for (int group = 0; group < groups.size(); group++) {
                groups.get(group).describe(i, group, fields);
            }
            for (int j = 0; j < rows.columns(); j++) {
                fields.code(j, groups.getFirst().code(rows.get(i, j)));
            }
            words[first + i] = new int[encoding.words(shape.columns())];
            fields.pack(words[first + i]);
        }
    }

    public Packed pack(Memory memory) {
        boolean masked = shape.encoding() instanceof Bitmask && Bitmask.takes(encoding);
        Packed.Shape target = new Packed.Shape(
                shape.rows(), shape.columns(), masked ? new Bitmask(encoding) : encoding, shape.layout());
        Supplier<Packed.Words> rows = () -> (row, into) -> System.arraycopy(words[row], 0, into, 0, words[row].length);
        return pruned != null && !masked
                ? Sparsity.pack(memory, target, Parallel.threads(), rows)
                : Packed.fromWords(memory, target, Parallel.threads(), rows);
    }
}
