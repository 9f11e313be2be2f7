package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.safetensors.DataType;
import dev.pleat.loader.internal.tensor.Tensor;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;

/** A mapped tensor of one or two axes, read as raw bits. A vector is one row. Any thread may read it. */
final class Grid {
    private final Tensor tensor;
    private final ByteBuffer bytes;
    private final int size;
    private final int rows;
    private final int columns;

    /** The tensor must have one of these types. */
    Grid(Tensor tensor, Memory scratch, DataType... types) {
        this.tensor = tensor;
        if (!Arrays.asList(types).contains(type())) {
            throw damaged("is stored as " + tensor.type() + ", but should be one of " + Arrays.toString(types));
        }
        long[] shape = tensor.shape();
        size = type().bits() / 8;
        long length = Arrays.stream(shape).reduce(size, (product, axis) -> product * axis);
        if (shape.length > 2 || (shape.length == 2 && length == 0)) {
            throw damaged("has the shape " + Arrays.toString(shape) + ", but should be a matrix or a vector");
        }
        if (length > Integer.MAX_VALUE) {
            throw new PleatException("Tensor " + tensor.name() + " is compressed to over 2 GiB, which is not"
                    + " supported. " + Compressions.REMEDY);
        }
        rows = shape.length == 2 ? (int) shape[0] : 1;
        columns = (int) (length / size / rows);
        bytes = length == 0 ? ByteBuffer.allocate(0) : tensor.source().map(scratch, (int) length);
    }

    static Grid floats(Tensor tensor, Memory scratch) {
        return new Grid(tensor, scratch, DataType.F16, DataType.BF16, DataType.F32);
    }

    /** The values of a tensor of {@code count} indices or sizes. */
    static int[] integers(Tensor tensor, Memory scratch, int count) {
        Grid grid = new Grid(tensor, scratch, DataType.I32, DataType.I64).flat(count);
        int[] values = new int[count];
        for (int i = 0; i < count; i++) {
            long value = grid.size == 4 ? grid.at(i) : grid.bytes.getLong(8 * i);
            if (value != (int) value) {
                throw grid.damaged("holds " + value + ", which is far too large");
            }
            values[i] = (int) value;
        }
        return values;
    }

    DataType type() {
        return DataType.valueOf(tensor.type());
    }

    FloatEncoding floatEncoding() {
        return Objects.requireNonNull(type().floatEncoding());
    }

    int rows() {
        return rows;
    }

    int columns() {
        return columns;
    }

    /** This grid, if it has this shape. */
    Grid shaped(int expectedRows, int expectedColumns) {
        if (rows != expectedRows || columns != expectedColumns) {
            throw misshapen("[" + expectedRows + ", " + expectedColumns + "]");
        }
        return this;
    }

    /** This grid, if it has this many values. */
    Grid flat(long count) {
        if ((long) rows * columns != count) {
            throw misshapen(count + " values");
        }
        return this;
    }

    /** This grid of floats, if they are all finite. */
    Grid finite() {
        FloatEncoding encoding = floatEncoding();
        for (int i = 0; i < rows * columns; i++) {
            if (!Float.isFinite(encoding.toFloat(at(i)))) {
                throw notFinite();
            }
        }
        return this;
    }

    /** A field by its place in the whole tensor. One that is narrower than an int is unsigned. */
    int at(int index) {
        return size == 4 ? bytes.getInt(4 * index) : size == 2 ? bytes.getChar(2 * index) : bytes.get(index) & 0xFF;
    }

    int at(int row, int column) {
        return at(row * columns + column);
    }

    Fields byRow() {
        return (row, fields) -> gather(row * columns, 1, fields);
    }

    /** The rows of this grid's transpose. */
    Fields byColumn() {
        return (column, fields) -> gather(column, columns, fields);
    }

    private void gather(int first, int step, int[] fields) {
        for (int i = 0; i < fields.length; i++) {
            fields[i] = at(first + i * step);
        }
    }

    PleatException misshapen(String expected) {
        return damaged("has the shape " + Arrays.toString(tensor.shape()) + ", but the configuration and the module's"
                + " other tensors call for " + expected);
    }

    PleatException notFinite() {
        return damaged("holds a value that is infinite or not a number");
    }

    PleatException damaged(String problem) {
        return new PleatException(
                "Tensor " + tensor.name() + " " + problem + ". Download or compress the model again.");
    }
}
