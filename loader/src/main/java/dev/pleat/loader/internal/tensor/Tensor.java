package dev.pleat.loader.internal.tensor;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.file.Region;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A tensor in an open file, within whose bounds it is known to lie. It is read through the channel, a few rows at a
 * time, so that the file never stays resident beside the repacked weights.
 *
 * @param shape outermost first
 * @param type its type as the file's format names it
 * @param format null for a type that Pleat does not read
 */
public record Tensor(
        String name, long[] shape, String type, @Nullable RowFormat format, Bytes source) {
    private static final int WINDOW_BYTES = 1 << 16;

    /** A tensor's bytes in its file. */
    public interface Bytes {
        /** Fills what remains of {@code target}. */
        void read(long from, ByteBuffer target);

        /** Maps the first {@code length} bytes. */
        ByteBuffer map(Memory memory, int length);

        static Bytes of(Region region) {
            return new Bytes() {
                @Override
                public void read(long from, ByteBuffer target) {
                    region.read(from, target);
                }

                @Override
                public ByteBuffer map(Memory memory, int length) {
                    return region.map(memory, 0, length);
                }
            };
        }
    }

    private RowFormat rowFormat() {
        if (format == null) {
            throw new PleatException("Tensor " + name + " is stored as " + type
                    + ", which Pleat does not read. Use a copy of the model in another type.");
        }
        return format;
    }

    public Encoding encoding() {
        return rowFormat().encoding();
    }

    /** A vector is one row. */
    public int rows() {
        return shape.length == 1 ? 1 : (int) shape[0];
    }

    public int columns() {
        return (int) shape[shape.length - 1];
    }

    public Packed.Shape packedShape(Packed.Layout layout) {
        return new Packed.Shape(rows(), columns(), encoding(), layout);
    }

    /** This tensor, if it has this many axes and a size that a matrix can hold. */
    public Tensor withAxes(int axes) {
        if (shape.length != axes
                || Arrays.stream(shape).anyMatch(size -> size < 1 || size > Packed.MAX_ROWS)
                || columns() > Packed.MAX_COLUMNS) {
            throw new PleatException(
                    "Tensor " + name + " has the shape " + Arrays.toString(shape) + ", but should be a "
                            + (axes == 1 ? "vector" : "matrix") + " of 1 to " + Packed.MAX_COLUMNS + " columns.");
        }
        return this;
    }

    /** A source of rows in {@link #encoding}, for one thread. It is quickest on rows that follow each other. */
    public Packed.Words words() {
        return new Window();
    }

    /** A source of this matrix's columns, which must hold floats. They are scattered, so they come from a mapping. */
    Supplier<Packed.Words> transposedWords(Memory scratch) {
        long length = rows() * rowFormat().bytes(columns());
        if (!(format instanceof FloatRows floats) || length > Integer.MAX_VALUE) {
            throw new PleatException("Tensor " + name + " is stored transposed, so it must be floats of under 2 GiB.");
        }
        ByteBuffer mapped = source.map(scratch, (int) length);
        int size = (int) floats.bytes(1);
        int stride = size * columns();
        int count = rows();
        return () -> {
            ByteBuffer gathered = ByteBuffer.allocate(size * count).order(LITTLE_ENDIAN);
            RowFormat.Repacker repacker = floats.repacker(count);
            return (column, words) -> {
                for (int i = 0, at = size * column; i < count; i++, at += stride) {
                    if (size == 4) {
                        gathered.putInt(4 * i, mapped.getInt(at));
                    } else {
                        gathered.putShort(2 * i, mapped.getShort(at));
                    }
                }
                requireFinite(repacker.repack(gathered, 0, words));
            };
        };
    }

    /** The values of a vector. */
    public float[] values() {
        int[] words = new int[encoding().words(columns())];
        float[] values = new float[encoding().depth(columns())];
        words().read(0, words);
        encoding().decode(words, columns(), values);
        return Arrays.copyOf(values, columns());
    }

    /** Whether another matrix is a copy of this one. */
    boolean hasSameRows(Tensor other) {
        if (!Arrays.equals(shape, other.shape) || !type.equals(other.type)) {
            return false;
        }
        Packed.Words these = words();
        Packed.Words those = other.words();
        int[] mine = new int[encoding().words(columns())];
        int[] theirs = new int[mine.length];
        for (int row = 0; row < rows(); row++) {
            these.read(row, mine);
            those.read(row, theirs);
            if (!Arrays.equals(mine, theirs)) {
                return false;
            }
        }
        return true;
    }

    private void requireFinite(boolean finite) {
        if (!finite) {
            throw new PleatException("Tensor " + name
                    + " holds a weight that is infinite or not a number. Download or convert the model again.");
        }
    }

    private final class Window implements Packed.Words {
        private final int rowBytes = (int) rowFormat().bytes(columns());
        private final int capacity = Math.min(rows(), Math.max(1, WINDOW_BYTES / rowBytes));
        private final byte[] array = new byte[capacity * rowBytes];
        private final ByteBuffer bytes = ByteBuffer.wrap(array).order(LITTLE_ENDIAN);
        private final RowFormat.Repacker repacker = rowFormat().repacker(columns());
        private int first;
        private int count;

        @Override
        public void read(int row, int[] words) {
            if (row < first || row >= first + count) {
                moveTo(row);
            }
            requireFinite(repacker.repack(bytes, (row - first) * rowBytes, words));
        }

        private void moveTo(int row) {
            first = row;
            count = Math.min(capacity, rows() - row);
            source.read((long) row * rowBytes, ByteBuffer.wrap(array, 0, count * rowBytes));
        }
    }
}
