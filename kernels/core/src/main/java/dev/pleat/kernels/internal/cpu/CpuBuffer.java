package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.encoding.Sizes;

/** Rows of floats on the heap. What lies between a row's width and its stride is undefined. */
final class CpuBuffer implements Buffer {
    private float[] values = {};
    private int rows;
    private int generatedRows;
    private int width;
    private int stride;

    static CpuBuffer of(Buffer buffer) {
        return (CpuBuffer) buffer;
    }

    @Override
    public int rows() {
        return rows;
    }

    @Override
    public int generatedRows() {
        return generatedRows;
    }

    @Override
    public int width() {
        return width;
    }

    @Override
    public void reshape(int rows, int generatedRows, int width) {
        this.rows = rows;
        this.generatedRows = generatedRows;
        this.width = width;
        stride = Sizes.roundUp(width, STRIP_ROWS);
        int size = Math.multiplyExact(rows, stride);
        if (values.length < size) {
            values = new float[0]; // lets the old array be collected to make room for the new
            values = new float[size];
        }
    }

    float[] values() {
        return values;
    }

    int stride() {
        return stride;
    }

    int at(int row) {
        return row * stride;
    }
}
