package dev.pleat.compress.internal.algebra;

import java.lang.foreign.MemorySegment;
import java.util.Objects;

/** A rectangle of a matrix, perhaps transposed, that shares its values. It is for products in place. */
public final class View {
    /** A product with fewer multiplies than this is not worth sharing between threads. */
    private static final long SMALL = 1 << 22;

    private final float[] values;
    private final int offset;
    private final int rows;
    private final int columns;
    private final int stride;
    private final boolean transposed;

    View(float[] values, int offset, int rows, int columns, int stride, boolean transposed) {
        this.values = values;
        this.offset = offset;
        this.rows = rows;
        this.columns = columns;
        this.stride = stride;
        this.transposed = transposed;
    }

    public View rows(int from, int to) {
        Objects.checkFromToIndex(from, to, rows);
        return new View(values, offset + from * (transposed ? 1 : stride), to - from, columns, stride, transposed);
    }

    public View columns(int from, int to) {
        return transposed().rows(from, to).transposed();
    }

    public View transposed() {
        return new View(values, offset, columns, rows, stride, !transposed);
    }

    /** {@code this += factor · a · b}, where this is not transposed and overlaps neither. */
    public void addProduct(double factor, View a, View b) {
        Matrix.requireFit(a.columns == b.rows, a, b);
        Matrix.requireFit(!transposed && rows == a.rows && columns == b.columns, this, "the product");
        long multiplies = (long) rows * columns * a.columns;
        if (multiplies == 0) {
            return;
        }
        if (multiplies < SMALL) {
            Blas.addProduct(this, (float) factor, a, b);
        } else if (rows >= columns) {
            Parallel.forEachRun(
                    rows,
                    tile(rows),
                    (from, to) -> Blas.addProduct(rows(from, to), (float) factor, a.rows(from, to), b));
        } else {
            Parallel.forEachRun(
                    columns,
                    tile(columns),
                    (from, to) -> Blas.addProduct(columns(from, to), (float) factor, a, b.columns(from, to)));
        }
    }

    /** Cuts a length into an even number of nearly equal tiles. */
    static int tile(int length) {
        return Math.ceilDiv(length, 2 * Math.ceilDiv(length, 2 * Matrix.TILE));
    }

    public Matrix times(View other) {
        Matrix product = new Matrix(rows, other.columns);
        product.view().addProduct(1, this, other);
        return product;
    }

    int rows() {
        return rows;
    }

    int columns() {
        return columns;
    }

    int stride() {
        return stride;
    }

    boolean isTransposed() {
        return transposed;
    }

    MemorySegment start() {
        return MemorySegment.ofArray(values).asSlice((long) Float.BYTES * offset);
    }

    @Override
    public String toString() {
        return "a " + rows + "x" + columns + " matrix";
    }
}
