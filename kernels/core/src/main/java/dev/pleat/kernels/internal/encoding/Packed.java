package dev.pleat.kernels.internal.encoding;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;

/**
 * One matrix in an {@link Encoding}, outside the heap. Rows are outputs and columns are inputs.
 *
 * <p>It is stored in strips of 16 rows. Line {@code i} of a strip is 64 bytes: word {@code i} of each of its rows. A
 * vector of any width therefore holds one row per lane, and no kernel reduces across lanes. Whole strips are grouped in
 * slabs, so that no buffer's size limits the matrix's. In a file the slabs simply follow each other.
 */
public final class Packed {
    public static final int STRIP_ROWS = 16;
    public static final int LINE_BYTES = 4 * STRIP_ROWS;
    public static final int MAX_COLUMNS = 1 << 20;
    public static final int MAX_ROWS = 1 << 28;

    private static final int SLAB_BYTES = 1 << 30;

    /** Whether rows are interleaved for multiplying, or lie one after another for look-up alone. */
    public enum Layout {
        STRIPS,
        ROWS
    }

    /** All that decides a matrix's size. */
    public record Shape(int rows, int columns, Encoding encoding, Layout layout) {
        public Shape {
            if (rows < 1 || rows > MAX_ROWS || columns < 1 || columns > MAX_COLUMNS) {
                throw new PleatException("A matrix has 1 to " + MAX_ROWS + " rows and 1 to " + MAX_COLUMNS
                        + " columns, not " + rows + " and " + columns + ".");
            }
        }

        public Shape(int rows, int columns, Encoding encoding) {
            this(rows, columns, encoding, Layout.STRIPS);
        }

        int stripRows() {
            return layout == Layout.STRIPS ? STRIP_ROWS : 1;
        }

        int strips() {
            return Sizes.divideUp(rows, stripRows());
        }

        int stripBytes() {
            return 4 * stripRows() * encoding.words(columns);
        }

        public long bytes() {
            return (long) strips() * stripBytes();
        }
    }

    /** Supplies rows as an encoding's words. The array starts as zeros and comes back as the last call left it. */
    @FunctionalInterface
    public interface Words {
        void read(int row, int[] words);
    }

    /** Supplies rows as floats. */
    @FunctionalInterface
    public interface Values {
        void read(int row, float[] values);
    }

    /** Supplies the bytes of a matrix, from an offset within it. */
    @FunctionalInterface
    public interface Bytes<E extends Exception> {
        ByteBuffer slab(long offset, int bytes) throws E;
    }

    private final Shape shape;
    private final int stripBytes;
    private final int slabShift;
    private final ByteBuffer[] slabs;

    private <E extends Exception> Packed(Shape shape, Bytes<E> source) throws E {
        this.shape = shape;
        stripBytes = shape.stripBytes();
        slabShift = 31 - Integer.numberOfLeadingZeros(SLAB_BYTES / stripBytes);
        slabs = new ByteBuffer[((shape.strips() - 1) >> slabShift) + 1];
        for (int i = 0; i < slabs.length; i++) {
            int first = i << slabShift;
            int strips = Math.min(shape.strips() - first, 1 << slabShift);
            slabs[i] = source.slab((long) first * stripBytes, strips * stripBytes);
        }
    }

    /** A matrix over bytes that are already in this layout, such as a mapped file's. */
    public static <E extends Exception> Packed over(Shape shape, Bytes<E> source) throws E {
        return new Packed(shape, source);
    }

    /** Packs rows on several threads, each of which asks {@code sources} for a source of its own. */
    public static Packed fromWords(Memory memory, Shape shape, int threads, Supplier<Words> sources) {
        Packed packed = over(shape, (offset, bytes) -> memory.allocate(bytes));
        StripWriter[] writers = new StripWriter[threads];
        int stripsPerTask = Math.max(1, (1 << 18) / packed.stripBytes);
        ThreadPool.shared().run(threads, Sizes.divideUp(shape.strips(), stripsPerTask), (task, worker) -> {
            if (writers[worker] == null) {
                writers[worker] = packed.new StripWriter(sources.get());
            }
            int end = Math.min(shape.strips(), (task + 1) * stripsPerTask);
            for (int strip = task * stripsPerTask; strip < end; strip++) {
                writers[worker].write(strip);
            }
        });
        return packed;
    }

    /** As {@link #fromWords}, rounding floats to the encoding. A source's array has room for a padded row. */
    public static Packed fromValues(Memory memory, Shape shape, int threads, Supplier<Values> sources) {
        return fromWords(memory, shape, threads, () -> {
            Values source = sources.get();
            float[] values = new float[Sizes.roundUp(shape.columns(), BitPlanes.UNIT)];
            return (row, words) -> {
                source.read(row, values);
                shape.encoding().encode(values, shape.columns(), words);
            };
        });
    }

    public Shape shape() {
        return shape;
    }

    public int rows() {
        return shape.rows();
    }

    public int columns() {
        return shape.columns();
    }

    public Encoding encoding() {
        return shape.encoding();
    }

    /** The column count after padding. */
    public int depth() {
        return encoding().depth(columns());
    }

    public long bytes() {
        return shape.bytes();
    }

    public int strips() {
        return shape.strips();
    }

    public int stripBytes() {
        return stripBytes;
    }

    /** The index of the slab that holds a strip. */
    public int slabOf(int strip) {
        return strip >> slabShift;
    }

    /** The byte of its slab at which a strip starts. */
    public int offsetOf(int strip) {
        return (strip & ((1 << slabShift) - 1)) * stripBytes;
    }

    /** The matrix's bytes in order, as views that the caller may read through. */
    public List<ByteBuffer> slabs() {
        List<ByteBuffer> views = new ArrayList<>();
        for (ByteBuffer slab : slabs) {
            views.add(slab.duplicate().order(LITTLE_ENDIAN));
        }
        return views;
    }

    public void readWords(int row, int[] words) {
        int strip = row / shape.stripRows();
        int step = 4 * shape.stripRows();
        ByteBuffer slab = slabs[slabOf(strip)];
        int at = offsetOf(strip) + 4 * (row % shape.stripRows());
        for (int i = 0, count = stripBytes / step; i < count; i++) {
            words[i] = slab.getInt(at + i * step);
        }
    }

    /** A decoder of rows for one thread. It writes {@link #depth} values. */
    public Values reader() {
        int[] words = new int[encoding().words(columns())];
        return (row, values) -> {
            readWords(row, words);
            encoding().decode(words, columns(), values);
        };
    }

    @Override
    public String toString() {
        return rows() + "x" + columns() + " " + encoding();
    }

    private final class StripWriter {
        private final Words source;
        private final int[] words = new int[encoding().words(columns())];
        private final int[] lines = new int[stripBytes / 4];

        StripWriter(Words source) {
            this.source = source;
        }

        void write(int strip) {
            int lanes = shape.stripRows();
            int present = Math.min(lanes, rows() - strip * lanes);
            if (present < lanes) {
                Arrays.fill(lines, 0);
            }
            for (int lane = 0; lane < present; lane++) {
                source.read(strip * lanes + lane, words);
                for (int i = 0; i < words.length; i++) {
                    lines[i * lanes + lane] = words[i];
                }
            }
            IntBuffer slab = slabs[slabOf(strip)].asIntBuffer();
            ((java.nio.Buffer) slab).position(offsetOf(strip) / 4);
            slab.put(lines);
        }
    }
}
