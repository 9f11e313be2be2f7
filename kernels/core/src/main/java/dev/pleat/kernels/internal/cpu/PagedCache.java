package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Half;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Keys and values as F16, in pages of {@link #POSITIONS} positions. A page holds each head's keys and then its values,
 * both as the strips that {@link Tiles} wants: the rows of keys are positions, and the rows of values are dimensions.
 */
final class PagedCache implements KeyValueCache {
    static final int POSITIONS = 64;

    private static final float LARGEST_HALF = 65504;

    private final PagePool pool;
    private final Heads heads;
    private final int keyStripBytes;
    private final int valueStripBytes;
    private final int valuesAt;
    private final int headBytes;
    private final List<PagePool.Page> pages = new ArrayList<>();

    PagedCache(PagePool pool, Heads heads) {
        this.pool = pool;
        this.heads = heads;
        keyStripBytes = heads.width() / 2 * LINE_BYTES;
        valueStripBytes = POSITIONS / 2 * LINE_BYTES;
        valuesAt = POSITIONS / STRIP_ROWS * keyStripBytes;
        headBytes = valuesAt + Sizes.divideUp(heads.width(), STRIP_ROWS) * valueStripBytes;
    }

    void reserve(int positions) {
        while (pages.size() < Sizes.divideUp(positions, POSITIONS)) {
            pages.add(pool.take(Math.multiplyExact(headBytes, heads.keyValueHeads())));
        }
    }

    /** Stores one head's key and value for a position that has been reserved. */
    void store(int position, int head, float[] keys, int keyAt, float[] values, int valueAt) {
        ByteBuffer memory = pageOf(position).memory();
        int key = keyOffset(position, head);
        int value = valueOffset(position, head);
        for (int i = 0; i < heads.width(); i += 2) {
            memory.putInt(key + keyStep(i), half(keys[keyAt + i]) | (half(keys[keyAt + i + 1]) << 16));
            memory.putShort(value + valueStep(i), (short) half(values[valueAt + i]));
            memory.putShort(value + valueStep(i + 1), (short) half(values[valueAt + i + 1]));
        }
    }

    private static int half(float value) {
        if (!(Math.abs(value) <= LARGEST_HALF)) {
            throw new PleatException("The model computed an attention key or value of " + value
                    + ", which the cache cannot hold. Its weights are probably damaged.");
        }
        return Half.fromFloatNormal(value);
    }

    /** Decodes one head's keys at {@link Tiles#ROWS} positions from {@code position} on. */
    void readKeys(int position, int head, float[] panel) {
        PageReader reader = pageOf(position).reader();
        for (int row = 0; row < Tiles.ROWS; row += STRIP_ROWS) {
            reader.halves(keyOffset(position + row, head), heads.width() / 2, panel, row);
        }
    }

    /** Decodes up to {@link Tiles#ROWS} dimensions of one head's values, at the first positions of a page. */
    void readValues(int pageStart, int positions, int head, int dimension, float[] panel) {
        PageReader reader = pageOf(pageStart).reader();
        int offset = valueOffset(pageStart, head);
        for (int row = 0; row < Math.min(Tiles.ROWS, heads.width() - dimension); row += STRIP_ROWS) {
            reader.halves(offset + valueStep(dimension + row), Sizes.divideUp(positions, 2), panel, row);
        }
    }

    private PagePool.Page pageOf(int position) {
        return pages.get(position / POSITIONS);
    }

    private int keyOffset(int position, int head) {
        int slot = position % POSITIONS;
        return pageOf(position).offset() + head * headBytes + slot / STRIP_ROWS * keyStripBytes + slot % STRIP_ROWS * 4;
    }

    private static int keyStep(int dimension) {
        return (dimension >> 1) * LINE_BYTES + (dimension & 1) * 2;
    }

    private int valueOffset(int position, int head) {
        return pageOf(position).offset() + head * headBytes + valuesAt + keyStep(position % POSITIONS);
    }

    private int valueStep(int dimension) {
        return (dimension >> 4) * valueStripBytes + (dimension & 15) * 4;
    }

    @Override
    public long bytes() {
        return (long) pages.size() * headBytes * heads.keyValueHeads();
    }

    @Override
    public void truncate(int positions) {
        while (pages.size() > Sizes.divideUp(positions, POSITIONS)) {
            pool.give(pages.remove(pages.size() - 1));
        }
    }

    /** Writes each position's heads in turn, with the key and the value of each dimension side by side. */
    @Override
    public void save(int positions, DataOutputStream out) throws IOException {
        ByteBuffer row = ByteBuffer.allocate(4 * heads.width());
        for (int position = 0; position < positions; position++) {
            ByteBuffer memory = pageOf(position).memory();
            for (int head = 0; head < heads.keyValueHeads(); head++) {
                int key = keyOffset(position, head);
                int value = valueOffset(position, head);
                for (int i = 0; i < heads.width(); i++) {
                    row.putShort(4 * i, memory.getShort(key + keyStep(i)));
                    row.putShort(4 * i + 2, memory.getShort(value + valueStep(i)));
                }
                out.write(row.array());
            }
        }
    }

    @Override
    public void restore(int positions, DataInputStream in) throws IOException {
        ByteBuffer row = ByteBuffer.allocate(4 * heads.width());
        for (int position = 0; position < positions; position++) {
            reserve(position + 1);
            ByteBuffer memory = pageOf(position).memory();
            for (int head = 0; head < heads.keyValueHeads(); head++) {
                in.readFully(row.array());
                int key = keyOffset(position, head);
                int value = valueOffset(position, head);
                for (int i = 0; i < heads.width(); i++) {
                    memory.putShort(key + keyStep(i), row.getShort(4 * i));
                    memory.putShort(value + valueStep(i), row.getShort(4 * i + 2));
                }
            }
        }
    }
}
