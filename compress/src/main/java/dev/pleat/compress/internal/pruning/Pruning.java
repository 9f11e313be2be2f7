package dev.pleat.compress.internal.pruning;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Float8Encoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sparsity;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import dev.pleat.kernels.internal.platform.Memory;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/** Stores a matrix without the weights that a mask removes. The others keep their very codes and scales. */
public final class Pruning {
    private final Packed matrix;
    private final Memory memory;
    private final int threads;
    private final Packed.Shape dense;
    private final @Nullable IntegerEncoding codes;

    public Pruning(Packed matrix, Memory memory, int threads) {
        this.matrix = matrix;
        this.memory = memory;
        this.threads = threads;
        dense = new Packed.Shape(
                matrix.rows(),
                matrix.columns(),
                matrix.encoding().dense(),
                matrix.shape().layout());
        codes = Geometry.of(matrix.encoding()).codes();
    }

    /** With a bitmask, unless the encoding takes none or the matrix is smaller without. */
    public Packed unstructured(Mask mask) {
        requireZeroLevel();
        if (dense.layout() == Packed.Layout.STRIPS && Bitmask.takes(dense.encoding())) {
            Packed.Shape shape = new Packed.Shape(dense.rows(), dense.columns(), new Bitmask(dense.encoding()));
            Packed sparse = Packed.fromWords(memory, shape, threads, () -> words(mask));
            if (sparse.bytes() < dense.bytes()) {
                return sparse;
            }
        }
        return Packed.fromWords(memory, dense, threads, () -> words(mask));
    }

    /** As 2:4, wherever that is smaller. The mask must leave at most two of every four. */
    public Packed twoOfFour(Mask mask) {
        if (matrix.encoding() instanceof TwoOfFour) {
            return matrix;
        }
        requireZeroLevel();
        return Sparsity.pack(memory, dense, threads, () -> words(mask));
    }

    private void requireZeroLevel() {
        if (codes != null
                && (codes.offset() == IntegerEncoding.Offset.MINIMUM
                        || !codes.codebook().isEmpty()
                        || matrix.encoding() instanceof TwoOfFour)) {
            throw new PleatException("Single weights of " + matrix.encoding()
                    + " cannot be set to zero without rounding the others again. Prune first, and then quantize.");
        }
    }

    private Packed.Words words(Mask mask) {
        Packed.Values reader = matrix.reader();
        float[] values = new float[matrix.depth()];
        return (row, words) -> {
            reader.read(row, values);
            mask.apply(row, values);
            if (codes == null) {
                dense.encoding().encode(values, dense.columns(), words);
            } else {
                matrix.readWords(row, words);
                clearCodes(codes, values, words);
            }
        };
    }

    private void clearCodes(IntegerEncoding encoding, float[] kept, int[] words) {
        IntUnaryOperator zeroCode = zeroCodes(encoding, words);
        IntegerRow row = IntegerRow.unpack(encoding, dense.columns(), words);
        for (int k = 0; k < dense.columns(); k++) {
            if (kept[k] == 0) {
                row.code(k, zeroCode.applyAsInt(k));
            }
        }
        row.pack(words);
    }

    /** The code that stands for zero in each column of a row. */
    private IntUnaryOperator zeroCodes(IntegerEncoding encoding, int[] words) {
        if (encoding.offset() == IntegerEncoding.Offset.NONE) {
            return _ -> dense.encoding() instanceof Float8Encoding ? 0 : encoding.centre();
        }
        // With scales of one, code 0 decodes to minus its zero point.
        IntegerRow probe = IntegerRow.unpack(encoding, dense.columns(), words);
        for (int k = 0; k < dense.columns(); k++) {
            probe.code(k, 0);
            probe.scale(k / encoding.groupSize(), encoding.scaleType().fromFloat(1));
        }
        int[] probeWords = new int[words.length];
        probe.pack(probeWords);
        float[] negated = new float[matrix.depth()];
        encoding.decode(probeWords, dense.columns(), negated);
        return column -> {
            int zeroPoint = (int) -negated[column];
            if (zeroPoint >> encoding.bits() != 0) {
                throw new PleatException("Its zero point " + zeroPoint + " is not a code. Prune before quantizing.");
            }
            return zeroPoint;
        };
    }
}
