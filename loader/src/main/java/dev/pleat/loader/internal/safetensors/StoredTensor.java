package dev.pleat.loader.internal.safetensors;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Region;
import java.nio.ByteBuffer;
import java.util.Arrays;

/** A tensor that is known to lie within its file. Threads may share it, and may read it until the file closes. */
public final class StoredTensor {
    /** The most values or bytes that are read into one array. */
    private static final int MAX_ARRAY = 1 << 28;

    private final String name;
    private final DataType type;
    private final long[] shape;
    private final Region region;

    StoredTensor(String name, DataType type, long[] shape, Region region) {
        this.name = name;
        this.type = type;
        this.shape = shape;
        this.region = region;
    }

    public String name() {
        return name;
    }

    /** What its file is called in messages. */
    public String file() {
        return region.file();
    }

    public DataType type() {
        return type;
    }

    public long[] shape() {
        return shape.clone();
    }

    public int rank() {
        return shape.length;
    }

    public long elements() {
        return bytes() * 8 / type.bits();
    }

    public long bytes() {
        return region.length();
    }

    public Region region() {
        return region;
    }

    /** Where it starts in its channel. */
    public long offset() {
        return region.offset();
    }

    /** The length of the first axis. A vector or scalar is one row. */
    public int rows() {
        return arrayLength(rank() < 2 ? 1 : shape[0]);
    }

    /** The elements in a row. */
    public int columns() {
        return rows() == 0 ? 0 : arrayLength(elements() / rows());
    }

    /** Fills what remains of {@code target}, from a byte of this tensor. */
    public void read(long from, ByteBuffer target) {
        region.read(from, target);
    }

    /** A reader of rows for one thread. */
    public RowReader reader() {
        return new RowReader(this);
    }

    /** Every value, in the heap. */
    public float[] floats() {
        float[] values = new float[arrayLength(elements())];
        byte[] bytes = new byte[arrayLength(bytes())];
        read(0, ByteBuffer.wrap(bytes));
        RowReader.widen(this, ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN), values, values.length);
        return values;
    }

    /** Maps some of its bytes. The mapping outlives the file, and lasts as long as {@code memory}. */
    public ByteBuffer map(Memory memory, long from, int bytes) {
        return region.map(memory, from, bytes);
    }

    int arrayLength(long length) {
        if (length > MAX_ARRAY) {
            throw new PleatException(file() + ": tensor " + this + " is too large for its purpose.");
        }
        return (int) length;
    }

    @Override
    public String toString() {
        return name + " (" + type + " " + Arrays.toString(shape) + ")";
    }
}
