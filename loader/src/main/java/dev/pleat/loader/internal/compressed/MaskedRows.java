package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.loader.internal.tensor.Tensors;
import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * The rows of a sparse-bitmask or sparse-24-bitmask module, with zero bits where the mask has none. Both formats keep
 * their values in order, and a bit for each place, lowest first, in rows of whole bytes.
 */
final class MaskedRows implements Fields {
    private final Grid values;
    private final Grid mask;
    private final int columns;

    /** Where each row's values start. */
    private final int[] starts;

    MaskedRows(Tensors tensors, String module, Grid values, Memory scratch) {
        this.values = values;
        int[] shape = shape(tensors.use(module + ".shape"), scratch);
        columns = shape[1];
        mask = new Grid(tensors.use(module + ".bitmask"), scratch, DataType.U8)
                .shaped(shape[0], Sizes.divideUp(columns, 8));
        starts = new int[shape[0]];
        long count = 0;
        for (int row = 0; row < starts.length; row++) {
            starts[row] = (int) count;
            for (int i = 0; i < mask.columns(); i++) {
                count += Integer.bitCount(mask.at(row, i));
            }
            if (mask.at(row, mask.columns() - 1) >>> (columns - 8 * (mask.columns() - 1)) != 0) {
                throw mask.damaged("marks a place beyond the end of row " + row);
            }
        }
        if (count != (long) values.rows() * values.columns()) {
            throw mask.damaged("marks " + count + " places for " + values.rows() * values.columns() + " values");
        }
        String offsets = module + ".row_offsets";
        boolean agrees = tensors.has(offsets)
                ? Arrays.equals(starts, Grid.integers(tensors.use(offsets), scratch, starts.length))
                : IntStream.range(0, starts.length).allMatch(row -> starts[row] == (long) row * values.columns());
        if (!agrees) {
            throw mask.damaged("disagrees with the module's other tensors about where rows start");
        }
    }

    /** The rows and columns that a tensor of two numbers gives. */
    static int[] shape(Tensor tensor, Memory scratch) {
        int[] shape = Grid.integers(tensor, scratch, 2);
        if (shape[0] < 1 || shape[0] > Packed.MAX_ROWS || shape[1] < 1 || shape[1] > Packed.MAX_COLUMNS) {
            throw new PleatException("Tensor " + tensor.name() + " gives the impossible shape " + Arrays.toString(shape)
                    + ". Download or compress the model again.");
        }
        return shape;
    }

    int rows() {
        return starts.length;
    }

    int columns() {
        return columns;
    }

    @Override
    public void read(int row, int[] fields) {
        Arrays.fill(fields, 0);
        for (int i = 0, next = starts[row]; i < mask.columns(); i++) {
            for (int bits = mask.at(row, i); bits != 0; bits &= bits - 1) {
                fields[8 * i + Integer.numberOfTrailingZeros(bits)] = values.at(next++);
            }
        }
    }
}
