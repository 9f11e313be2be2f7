package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static java.lang.Float.floatToRawIntBits;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Keys and values in pages of {@link #POSITIONS} positions. A page holds each head's keys and then its values, both as
 * the strips that a {@link PageKernel} wants: the rows of keys are positions, and the rows of values are dimensions. Integers
 * are followed by a float scale for each key and then for each value.
 */
final class PagedCache implements KeyValueCache {
    private static final int POSITIONS = PageKernel.POSITIONS;

    private static final float LARGEST_HALF = 65504;

    private static final float[] SIGNS = CacheEncoding.signs();

    private final PagePool pool;
    private final RowKernels rows;
    private final Heads heads;
    private final CacheEncoding encoding;
    private final int bits;
    private final PageKernel.Strips keyStrips;
    private final PageKernel.Strips valueStrips;
    private final int valuesAt;
    private final int scalesAt;
    private final int headBytes;
    private final List<PagePool.Page> pages = new ArrayList<>();

    PagedCache(PagePool pool, RowKernels rows, Heads heads, CacheEncoding encoding) {
        this.pool = pool;
        this.rows = rows;
        this.heads = heads;
        this.encoding = encoding;
        bits = encoding.bits();
        keyStrips = new PageKernel.Strips(encoding, lines(heads.width()) * LINE_BYTES, false);
        valueStrips = new PageKernel.Strips(encoding, lines(POSITIONS) * LINE_BYTES, true);
        valuesAt = POSITIONS / STRIP_ROWS * keyStrips.bytes();
        scalesAt = valuesAt + Sizes.divideUp(heads.width(), STRIP_ROWS) * valueStrips.bytes();
        headBytes = scalesAt + (hasScales() ? 8 * POSITIONS : 0);
    }

    boolean hasScales() {
        return encoding.isInteger();
    }

    void reserve(int positions) {
        while (pages.size() < Sizes.divideUp(positions, POSITIONS)) {
            pages.add(pool.take(pageBytes()));
        }
    }

    /** Turns a head into the basis that the cache keeps it in. */
    void rotate(float[] head, int at) {
        if (hasScales()) {
            rows.multiply(head, at, SIGNS, 0, heads.width());
            rows.hadamard(head, at, heads.width(), Integer.lowestOneBit(heads.width()));
        }
    }

    void rotateBack(float[] head, int at) {
        if (hasScales()) {
            rows.hadamard(head, at, heads.width(), Integer.lowestOneBit(heads.width()));
            rows.multiply(head, at, SIGNS, 0, heads.width());
        }
    }

    /** Stores one head's key and value for a position that has been reserved. It overwrites both. */
    void store(int position, int head, float[] keys, int keyAt, float[] values, int valueAt, Scratch scratch) {
        ByteBuffer memory = pageOf(position).memory();
        int key = keyOffset(position, head);
        int value = valueOffset(position, head);
        if (encoding == CacheEncoding.F32) {
            for (int i = 0; i < heads.width(); i++) {
                put(memory, key, i, finite(keys[keyAt + i]));
                put(memory, value + valueStep(i), position % POSITIONS, finite(values[valueAt + i]));
            }
            return;
        } else if (encoding == CacheEncoding.F16) {
            float[] halves = scratch.panel;
            checked(rows.toHalves(keys, keyAt, heads.width(), halves, 0));
            checked(rows.toHalves(values, valueAt, heads.width(), halves, Heads.MAX_WIDTH));
            place(halves, memory, key, fieldOffset(value, position % POSITIONS));
            return;
        }
        float perKey = prepare(keys, keyAt, memory, scaleOffset(position, head, 0));
        float perValue = prepare(values, valueAt, memory, scaleOffset(position, head, 1));
        for (int i = 0; i < heads.width(); i++) {
            put(memory, key, i, code(keys[keyAt + i], perKey));
            put(memory, value + valueStep(i), position % POSITIONS, code(values[valueAt + i], perValue));
        }
    }

    /** Each two dimensions share a key's word, and are neighbouring rows of values. */
    private void place(float[] halves, ByteBuffer memory, int key, int value) {
        for (int i = 0, width = heads.width(); i < width; i += 2, key += LINE_BYTES) {
            memory.putInt(key, floatToRawIntBits(halves[i]) | (floatToRawIntBits(halves[i + 1]) << 16));
            int at = value + valueStep(i);
            memory.putShort(at, (short) floatToRawIntBits(halves[Heads.MAX_WIDTH + i]));
            memory.putShort(at + 4, (short) floatToRawIntBits(halves[Heads.MAX_WIDTH + i + 1]));
        }
    }

    /** Rotates a head, stores its scale, and returns the reciprocal. */
    private float prepare(float[] head, int at, ByteBuffer memory, int scaleOffset) {
        rotate(head, at);
        int bitsOfLargest = 0;
        for (int i = at; i < at + heads.width(); i++) {
            bitsOfLargest = Math.max(bitsOfLargest, floatToRawIntBits(head[i]) & Integer.MAX_VALUE);
        }
        float largest = checked(Float.intBitsToFloat(bitsOfLargest));
        memory.putFloat(scaleOffset, largest / encoding.middle());
        return encoding.middle() / Math.max(largest, 1e-30f);
    }

    private static float checked(float largest) {
        if (!(largest <= LARGEST_HALF)) {
            throw new PleatException(
                    "The model computed an attention key or value of " + largest
                            + ", beyond the 65504 that a cache takes. Its weights are damaged, or it needs a cache of 32 bits.");
        }
        return largest;
    }

    /** Anything else would outlast its sequence, since a page's unused positions are multiplied by zero. */
    private static int finite(float value) {
        if (!Float.isFinite(value)) {
            throw new PleatException(
                    "The model computed an attention key or value of " + value + ". Its weights are damaged.");
        }
        return floatToRawIntBits(value);
    }

    private int code(float value, float perUnit) {
        return (int) (value * perUnit + encoding.middle() + 0.5f);
    }

    /** Sets a field of the row whose first word is at {@code row}. */
    private void put(ByteBuffer memory, int row, int index, int field) {
        int at = fieldOffset(row, index);
        if (bits == 32) {
            memory.putInt(at, field);
        } else if (bits == 16) {
            memory.putShort(at, (short) field);
        } else {
            int shift = (index * bits) & 7;
            memory.put(at, (byte) ((memory.get(at) & ~(((1 << bits) - 1) << shift)) | (field << shift)));
        }
    }

    private long get(ByteBuffer memory, int row, int index) {
        int at = fieldOffset(row, index);
        return (memory.getInt(at & ~3) >>> (index * bits)) & ((1L << bits) - 1);
    }

    /** Gives some queries' products with one head's keys at the first positions of a page, without the keys' scales. */
    void score(
            int pageStart,
            int positions,
            int head,
            float[] queries,
            float[] scores,
            int at,
            int count,
            Scratch scratch) {
        int strips = Sizes.divideUp(positions, STRIP_ROWS);
        pageOf(pageStart)
                .kernel()
                .multiply(
                        keyStrips,
                        keyOffset(pageStart, head),
                        strips,
                        heads.width(),
                        queries,
                        scores,
                        at,
                        count,
                        scratch);
    }

    /** Adds the values at those positions to each query's sums, by weights that are zero for the rest of the page. */
    void mix(
            int pageStart, int positions, int head, float[] weights, float[] sums, int at, int count, Scratch scratch) {
        int strips = Sizes.divideUp(heads.width(), STRIP_ROWS);
        int depth = Sizes.roundUp(positions, 2);
        pageOf(pageStart)
                .kernel()
                .multiply(valueStrips, valueOffset(pageStart, head), strips, depth, weights, sums, at, count, scratch);
    }

    /** Writes the scales of a page's first keys, and those of its values from {@link #POSITIONS} on. */
    void readScales(int pageStart, int positions, int head, float[] scales) {
        ByteBuffer memory = pageOf(pageStart).memory();
        int offset = scaleOffset(pageStart, head, 0);
        for (int i = 0; i < 2 * POSITIONS; i++) {
            scales[i] = i % POSITIONS < positions ? memory.getFloat(offset + 4 * i) : 0;
        }
    }

    private int lines(int fields) {
        return Sizes.divideUp(fields * bits, 32);
    }

    private int fieldOffset(int row, int index) {
        return row + ((index * bits) >> 5) * LINE_BYTES + (((index * bits) >> 3) & 3);
    }

    private PagePool.Page pageOf(int position) {
        return pages.get(position / POSITIONS);
    }

    private int keyOffset(int position, int head) {
        int slot = position % POSITIONS;
        return pageOf(position).offset()
                + head * headBytes
                + slot / STRIP_ROWS * keyStrips.bytes()
                + slot % STRIP_ROWS * 4;
    }

    private int valueOffset(int position, int head) {
        return pageOf(position).offset() + head * headBytes + valuesAt;
    }

    private int valueStep(int dimension) {
        return (dimension >> 4) * valueStrips.bytes() + (dimension & 15) * 4;
    }

    private int scaleOffset(int position, int head, int kind) {
        return pageOf(position).offset() + head * headBytes + scalesAt + 4 * (kind * POSITIONS + position % POSITIONS);
    }

    @Override
    public int pageBytes() {
        return Math.multiplyExact(headBytes, heads.keyValueHeads());
    }

    @Override
    public boolean share(KeyValueCache source, int positions) {
        ((PagedCache) source).pages.subList(0, positions / POSITIONS).forEach(page -> pages.add(pool.share(page)));
        return true;
    }

    @Override
    public long bytes() {
        return (long) pages.size() * pageBytes();
    }

    @Override
    public void truncate(int positions) {
        while (pages.size() > Sizes.divideUp(positions, POSITIONS)) {
            pool.give(pages.remove(pages.size() - 1));
        }
    }

    /** Writes the bits, and then each position's heads in turn: any scales, and each dimension's key and value. */
    @Override
    public void save(int positions, DataOutputStream out) throws IOException {
        out.writeByte(bits);
        byte[] row = new byte[heads.width() * bits / 4];
        for (int position = 0; position < positions; position++) {
            ByteBuffer memory = pageOf(position).memory();
            for (int head = 0; head < heads.keyValueHeads(); head++) {
                for (int kind = 0; kind < 2 && hasScales(); kind++) {
                    out.writeFloat(memory.getFloat(scaleOffset(position, head, kind)));
                }
                int key = keyOffset(position, head);
                int value = valueOffset(position, head);
                for (int i = 0, at = 0; i < heads.width(); i++) {
                    long both = get(memory, key, i) | (get(memory, value + valueStep(i), position % POSITIONS) << bits);
                    for (int shift = 0; shift < 2 * bits; shift += 8) {
                        row[at++] = (byte) (both >>> shift);
                    }
                }
                out.write(row);
            }
        }
    }

    @Override
    public void restore(int positions, DataInputStream in) throws IOException {
        encoding.requireSavedAs(in.readByte());
        byte[] row = new byte[heads.width() * bits / 4];
        for (int position = 0; position < positions; position++) {
            reserve(position + 1);
            ByteBuffer memory = pageOf(position).memory();
            for (int head = 0; head < heads.keyValueHeads(); head++) {
                for (int kind = 0; kind < 2 && hasScales(); kind++) {
                    memory.putFloat(scaleOffset(position, head, kind), in.readFloat());
                }
                in.readFully(row);
                int key = keyOffset(position, head);
                int value = valueOffset(position, head);
                for (int i = 0, at = 0; i < heads.width(); i++) {
                    long both = 0;
                    for (int shift = 0; shift < 2 * bits; shift += 8) {
                        both |= (row[at++] & 0xFFL) << shift;
                    }
                    put(memory, key, i, (int) (both & ((1L << bits) - 1)));
                    put(memory, value + valueStep(i), position % POSITIONS, (int) (both >>> bits));
                }
            }
        }
    }
}
