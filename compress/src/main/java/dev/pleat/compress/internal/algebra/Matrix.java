package dev.pleat.compress.internal.algebra;

import dev.pleat.kernels.PleatException;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * A dense matrix of floats, row by row. Operations give a new matrix, apart from those named {@code set}, {@code add…}
 * and {@code update}.
 */
public final class Matrix {
    /** The rows or columns of one thread's task. */
    static final int TILE = 288;

    private final int rows;
    private final int columns;
    private final float[] values;

    @FunctionalInterface
    public interface Entries {
        double at(int row, int column);
    }

    /** A matrix of zeros. */
    public Matrix(int rows, int columns) {
        if ((long) rows * columns > Integer.MAX_VALUE - 8) {
            throw new PleatException("A matrix of " + rows + " by " + columns + " values is too large to compress.");
        }
        this.rows = rows;
        this.columns = columns;
        Garbage.beforeAllocating((long) Float.BYTES * rows * columns);
        values = new float[rows * columns];
    }

    public static Matrix of(int rows, int columns, Entries entries) {
        return new Matrix(rows, columns).update(entries);
    }

    public static Matrix identity(int size) {
        return of(size, size, (i, j) -> i == j ? 1 : 0);
    }

    public int rows() {
        return rows;
    }

    public int columns() {
        return columns;
    }

    /** The matrix's own array, for loops that must be fast. */
    public float[] values() {
        return values;
    }

    public float get(int row, int column) {
        return values[row * columns + column];
    }

    public void set(int row, int column, double value) {
        values[row * columns + column] = (float) value;
    }

    /** Sets every entry, in order, and returns this matrix. */
    public Matrix update(Entries entries) {
        for (int i = 0; i < rows; i++) {
            for (int j = 0; j < columns; j++) {
                values[i * columns + j] = (float) entries.at(i, j);
            }
        }
        return this;
    }

    public float[] row(int row) {
        return Arrays.copyOfRange(values, row * columns, (row + 1) * columns);
    }

    /** Sets a row from the start of an array. */
    public void setRow(int row, float[] source) {
        System.arraycopy(source, 0, values, row * columns, columns);
    }

    public Matrix copy() {
        return rows(0, rows);
    }

    public Matrix rows(int from, int to) {
        Matrix part = new Matrix(to - from, columns);
        System.arraycopy(values, from * columns, part.values, 0, part.values.length);
        return part;
    }

    public Matrix columns(int from, int to) {
        Objects.checkFromToIndex(from, to, columns);
        Matrix part = new Matrix(rows, to - from);
        for (int i = 0; i < rows; i++) {
            System.arraycopy(values, i * columns + from, part.values, i * part.columns, part.columns);
        }
        return part;
    }

    public Matrix selectRows(int[] chosen) {
        Matrix part = new Matrix(chosen.length, columns);
        for (int i = 0; i < chosen.length; i++) {
            System.arraycopy(values, chosen[i] * columns, part.values, i * columns, columns);
        }
        return part;
    }

    public Matrix selectColumns(int[] chosen) {
        return of(rows, chosen.length, (i, j) -> get(i, chosen[j]));
    }

    /** The rows of each matrix in turn. */
    public static Matrix stack(List<Matrix> parts) {
        Matrix all = new Matrix(parts.stream().mapToInt(Matrix::rows).sum(), parts.getFirst().columns);
        int at = 0;
        for (Matrix part : parts) {
            requireFit(part.columns == all.columns, part, all);
            System.arraycopy(part.values, 0, all.values, at, part.values.length);
            at += part.values.length;
        }
        return all;
    }

    public Matrix transposed() {
        Matrix result = new Matrix(columns, rows);
        for (int from = 0; from < rows; from += 8) { // few enough rows at a time to stay in the cache
            for (int j = 0; j < columns; j++) {
                for (int i = from; i < Math.min(rows, from + 8); i++) {
                    result.values[j * rows + i] = values[i * columns + j];
                }
            }
        }
        return result;
    }

    public double[] diagonal() {
        return IntStream.range(0, Math.min(rows, columns))
                .mapToDouble(i -> get(i, i))
                .toArray();
    }

    /** {@code this += factor · other}. Returns this matrix. */
    public Matrix add(double factor, Matrix other) {
        requireFit(rows == other.rows && columns == other.columns, this, other);
        float rounded = (float) factor;
        for (int i = 0; i < values.length; i++) {
            values[i] += rounded * other.values[i];
        }
        return this;
    }

    public Matrix plus(Matrix other) {
        return copy().add(1, other);
    }

    public Matrix minus(Matrix other) {
        return copy().add(-1, other);
    }

    public Matrix times(double factor) {
        return new Matrix(rows, columns).add(factor, this);
    }

    public Matrix scaleRows(double[] factors) {
        return of(rows, columns, (i, j) -> get(i, j) * factors[i]);
    }

    public Matrix scaleColumns(double[] factors) {
        return of(rows, columns, (i, j) -> get(i, j) * factors[j]);
    }

    /** The sum of the products of corresponding entries. */
    public double dot(Matrix other) {
        requireFit(rows == other.rows && columns == other.columns, this, other);
        double sum = 0;
        for (int i = 0; i < values.length; i++) {
            sum += (double) values[i] * other.values[i];
        }
        return sum;
    }

    public double squaredNorm() {
        return dot(this);
    }

    public Matrix times(Matrix other) {
        return view().times(other.view());
    }

    /** {@code this · otherᵀ}. */
    public Matrix timesTransposed(Matrix other) {
        return view().times(other.view().transposed());
    }

    /** {@code thisᵀ · other}. */
    public Matrix transposedTimes(Matrix other) {
        return view().transposed().times(other.view());
    }

    /** {@code thisᵀ · this}. */
    public Matrix gram() {
        return new Matrix(columns, columns).addGram(this).mirrorLower();
    }

    /** {@code this += samplesᵀ · samples}, on and below the diagonal only. Returns this matrix. */
    public Matrix addGram(Matrix samples) {
        requireFit(rows == samples.columns && columns == samples.columns, this, samples);
        int bands = samples.rows == 0 ? 0 : Math.ceilDiv(rows, TILE);
        Parallel.forEach(bands, task -> {
            int from = (bands - 1 - task) * TILE; // the widest band first
            int to = Math.min(rows, from + TILE);
            View band = view().rows(from, to);
            View own = samples.view().columns(from, to);
            Blas.addGram(band.columns(from, to), own);
            band.columns(0, from).addProduct(1, own.transposed(), samples.view().columns(0, from));
        });
        return this;
    }

    /** Copies what is below the diagonal to above it. Returns this matrix. */
    public Matrix mirrorLower() {
        requireSquare();
        return update((i, j) -> j > i ? get(j, i) : get(i, j));
    }

    public View view() {
        return new View(values, 0, rows, columns, columns, false);
    }

    void requireSquare() {
        requireFit(rows == columns, this, "its transpose");
    }

    static void requireFit(boolean fit, Object one, Object other) {
        if (!fit) {
            throw new IllegalArgumentException(one + " does not fit " + other);
        }
    }

    @Override
    public String toString() {
        return view().toString();
    }
}
