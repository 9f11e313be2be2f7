package dev.pleat.loader.internal.safetensors;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Half;
import java.nio.Buffer;
import java.nio.ByteBuffer;

/** Reads a tensor's rows on one thread. Any order works; it reads ahead, so ascending order is quickest. */
public final class RowReader {
    private static final int WINDOW_BYTES = 1 << 16;

    private final StoredTensor tensor;
    private final int rowBytes;
    private final int windowRows;
    private final ByteBuffer window;
    private int first;
    private int end;

    RowReader(StoredTensor tensor) {
        this.tensor = tensor;
        long rowBits = (long) tensor.columns() * tensor.type().bits();
        if (rowBits % 8 != 0) {
            throw new PleatException(tensor.file() + ": the rows of tensor " + tensor + " are not whole bytes.");
        }
        rowBytes = tensor.arrayLength(rowBits / 8);
        windowRows = Math.min(tensor.rows(), Math.max(1, WINDOW_BYTES / Math.max(1, rowBytes)));
        window = ByteBuffer.allocate(windowRows * rowBytes).order(LITTLE_ENDIAN);
    }

    /** A row's bytes, little-endian and from index 0. They last until the next call. */
    ByteBuffer bytes(int row) {
        if (row < 0 || row >= tensor.rows()) {
            throw new IndexOutOfBoundsException("Row " + row + " of " + tensor);
        }
        Buffer cursor = window; // Android lacks ByteBuffer's covariant overrides
        if (row < first || row >= end) {
            int count = Math.min(windowRows, tensor.rows() - row);
            first = row;
            end = row; // empty, should the read fail
            cursor.clear().limit(count * rowBytes);
            tensor.read((long) row * rowBytes, window);
            end = row + count;
        }
        int at = (row - first) * rowBytes;
        cursor.clear().position(at).limit(at + rowBytes);
        return window.slice().order(LITTLE_ENDIAN);
    }

    /** Writes a row of F16, BF16, F32 or F64 values. */
    public void floats(int row, float[] values) {
        widen(tensor, bytes(row), values, tensor.columns());
    }

    static void widen(StoredTensor tensor, ByteBuffer bytes, float[] values, int count) {
        switch (tensor.type()) {
            case F32 -> bytes.asFloatBuffer().get(values, 0, count);
            case F16 -> {
                for (int i = 0; i < count; i++) {
                    values[i] = Half.toFloat(bytes.getShort(2 * i));
                }
            }
            case BF16 -> {
                for (int i = 0; i < count; i++) {
                    values[i] = Float.intBitsToFloat(bytes.getShort(2 * i) << 16);
                }
            }
            case F64 -> {
                for (int i = 0; i < count; i++) {
                    values[i] = (float) bytes.getDouble(8 * i);
                }
            }
            default ->
                throw new PleatException(
                        tensor.file() + ": tensor " + tensor + " should hold F16, BF16, F32 or F64 values.");
        }
    }
}
