package dev.pleat.kernels.internal.encoding;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One matrix in an {@link Encoding}, outside the heap. Rows are outputs and columns are inputs.
 *
 * <p>It is stored in strips of 16 rows. Line {@code i} of a strip is 64 bytes: word {@code i} of each of its rows. A
 * vector of any width therefore holds one row per lane, and no kernel reduces across lanes. Whole strips are grouped in
 * slabs, so that no buffer's size limits the matrix's. In a file the slabs simply follow each other.
 *
 * <p>The strips of a {@link Bitmask} differ in size. They follow an index: an int for each strip and one for the end,
 * which is its distance in lines from the first strip. The index is padded to whole lines.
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
            if (layout == Layout.ROWS && encoding instanceof Bitmask) {
                throw new PleatException("A table that is stored row by row cannot have a bitmask.");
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

        /** The size of a matrix, unless it is a {@link Bitmask}, whose size depends on its values. */
        public long bytes() {
            return (long) strips() * stripBytes();
        }

        @Nullable
        MaskedStrips masked() {
            return encoding instanceof Bitmask bitmask ? new MaskedStrips(bitmask, columns) : null;
        }

        int indexBytes() {
            return encoding instanceof Bitmask ? Sizes.roundUp(4 * (strips() + 1), LINE_BYTES) : 0;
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

    /** From one strip to the next, which in a {@link #corner} is more than a strip takes. */
    private final int pitch;

    private final int slabShift;
    private final ByteBuffer[] slabs;
    private final @Nullable MaskedStrips masked;

    /** Empty unless the strips differ in size. */
    private final int[] index;

    private <E extends Exception> Packed(Shape shape, int[] index, Bytes<E> source) throws E {
        this.shape = shape;
        this.index = index;
        masked = shape.masked();
        stripBytes = shape.stripBytes();
        pitch = stripBytes;
        slabShift = 31 - Integer.numberOfLeadingZeros(SLAB_BYTES / (masked == null ? stripBytes : masked.mostBytes()));
        slabs = new ByteBuffer[((shape.strips() - 1) >> slabShift) + 1];
        for (int i = 0; i < slabs.length; i++) {
            long start = start(i << slabShift);
            long end = start(Math.min(shape.strips(), (i + 1) << slabShift));
            slabs[i] = source.slab(shape.indexBytes() + start, (int) (end - start));
        }
    }

    private Packed(Packed whole, Shape shape) {
        this.shape = shape;
        stripBytes = shape.stripBytes();
        pitch = whole.pitch;
        slabShift = whole.slabShift;
        slabs = whole.slabs;
        masked = whole.masked;
        index = whole.index;
    }

    /**
     * The first rows and columns, in the same memory. A row's first words are a shorter row, except under a bitmask. What pads
     * the result is not zero, which no kernel minds, since inputs are padded with zeros.
     */
    public Packed corner(int rows, int columns) {
        if (rows == rows() && columns == columns()) {
            return this;
        } else if (masked != null || shape.layout() != Layout.STRIPS || rows > rows() || columns > columns()) {
            throw new PleatException("The matrix " + this + " cannot be cut to " + rows + "x" + columns + ".");
        }
        return new Packed(this, new Shape(rows, columns, encoding(), shape.layout()));
    }

    /** Whether each strip lies where its number and the length of a row say. */
    public boolean isRegular() {
        return masked == null && pitch == stripBytes;
    }

    /**
     * A matrix over bytes that are already in this layout, such as a mapped file's. A bitmask's index and masks are
     * checked, and {@code source} must refuse a range that lies beyond its bytes.
     */
    public static <E extends Exception> Packed over(Shape shape, Bytes<E> source) throws E {
        MaskedStrips masked = shape.masked();
        if (masked == null) {
            return new Packed(shape, new int[0], source);
        }
        IntBuffer stored = source.slab(0, shape.indexBytes()).asIntBuffer();
        int[] index = new int[shape.strips() + 1];
        stored.get(index);
        for (int strip = 0; strip < shape.strips(); strip++) {
            long bytes = ((long) index[strip + 1] - index[strip]) * LINE_BYTES;
            requireSound(index[0] == 0 && bytes > 0 && bytes <= masked.mostBytes(), strip);
        }
        Packed packed = new Packed(shape, index, source);
        for (int strip = 0; strip < shape.strips(); strip++) {
            int bytes = (index[strip + 1] - index[strip]) * LINE_BYTES;
            requireSound(masked.isSound(packed.slabs[packed.slabOf(strip)], packed.offsetOf(strip), bytes), strip);
        }
        return packed;
    }

    private static void requireSound(boolean sound, int strip) {
        if (!sound) {
            throw new PleatException("The sparse index is damaged at row " + strip * STRIP_ROWS + ".");
        }
    }

    /**
     * Packs rows on several threads, each of which asks {@code sources} for a source of its own. A bitmask's rows are
     * read twice.
     */
    public static Packed fromWords(Memory memory, Shape shape, int threads, Supplier<Words> sources) {
        int[] index = new int[shape.encoding() instanceof Bitmask ? shape.strips() + 1 : 0];
        if (index.length > 0) {
            StripWriter.forEachStrip(
                    shape, threads, sources, (writer, strip) -> index[strip + 1] = writer.fill(strip) / LINE_BYTES);
            for (int strip = 1; strip < index.length; strip++) {
                index[strip] = Math.addExact(index[strip], index[strip - 1]);
            }
        }
        Packed packed = new Packed(shape, index, (offset, bytes) -> memory.allocate(bytes));
        StripWriter.forEachStrip(
                shape,
                threads,
                sources,
                (writer, strip) -> writer.write(strip, packed.slabs[packed.slabOf(strip)], packed.offsetOf(strip)));
        return packed;
    }

    /** As {@link #fromWords}, rounding floats to the encoding. A source's array has room for a padded row. */
    public static Packed fromValues(Memory memory, Shape shape, int threads, Supplier<Values> sources) {
        return fromWords(memory, shape, threads, rounding(shape, sources));
    }

    static Supplier<Words> rounding(Shape shape, Supplier<Values> sources) {
        return () -> {
            Values source = sources.get();
            float[] values = new float[Sizes.roundUp(shape.columns(), Encoding.MOST_PADDING)];
            return (row, words) -> {
                source.read(row, values);
                shape.encoding().encode(values, shape.columns(), words);
            };
        };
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

    public boolean isSparse() {
        return !encoding().equals(encoding().dense());
    }

    /** The column count after padding. */
    public int depth() {
        return encoding().depth(columns());
    }

    public long bytes() {
        return masked == null ? shape.bytes() : shape.indexBytes() + start(strips());
    }

    public int strips() {
        return shape.strips();
    }

    private long start(int strip) {
        return masked == null ? (long) strip * pitch : (long) index[strip] * LINE_BYTES;
    }

    /** The index of the slab that holds a strip. */
    public int slabOf(int strip) {
        return strip >> slabShift;
    }

    /** The byte of its slab at which a strip starts. */
    public int offsetOf(int strip) {
        return (int) (start(strip) - start(slabOf(strip) << slabShift));
    }

    /** The bytes from a strip to the next. */
    public int bytesOf(int strip) {
        return (int) (start(strip + 1) - start(strip));
    }

    /** The matrix's bytes in order, as views that the caller may read through. */
    public List<ByteBuffer> contents() {
        List<ByteBuffer> views = slabs();
        if (masked != null) {
            views.add(0, ByteBuffer.allocate(shape.indexBytes()).order(LITTLE_ENDIAN));
            views.get(0).asIntBuffer().put(index);
        } else if (views.stream().mapToLong(ByteBuffer::remaining).sum() > bytes()) {
            views.clear();
            for (int strip = 0; strip < strips(); strip++) {
                ByteBuffer view = slabs[slabOf(strip)].duplicate();
                ((Buffer) view).position(offsetOf(strip)).limit(offsetOf(strip) + stripBytes);
                views.add(view.slice().order(LITTLE_ENDIAN));
            }
        }
        return views;
    }

    /** Views of the slabs. */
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
        if (masked != null) {
            masked.read(slab, offsetOf(strip), row % STRIP_ROWS, words);
            return;
        }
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
}
