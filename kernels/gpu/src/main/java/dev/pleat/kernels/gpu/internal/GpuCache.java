package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Keys and values in one buffer on the device, laid out as attention.cl says. It is saved as a processor's cache is. */
final class GpuCache implements KeyValueCache {

    /** The positions that a prompt leaves room for, so that the answer to it seldom has to allocate. */
    private static final int HEADROOM = 512;

    /** Positions that are not needed yet may take one part in this many of the free memory. Other layers need it too. */
    private static final int SHARE_OF_ROOM = 8;

    private final Context context;
    private final Commands commands;
    private final Heads heads;
    private final CacheEncoding encoding;
    private final int bits;
    private final int words;
    private final int headWords;
    private final int pageBytes;
    private long handle;
    private int pages;

    GpuCache(Context context, Commands commands, Heads heads, CacheEncoding encoding) {
        this.context = context;
        this.commands = commands;
        this.heads = heads;
        this.encoding = encoding;
        bits = encoding.bits();
        words = Sizes.divideUp(heads.width() * bits, 32);
        headWords = 2 * PAGE * (words + (hasScales() ? 1 : 0));
        pageBytes = 4 * headWords * heads.keyValueHeads();
    }

    private boolean hasScales() {
        return encoding.isInteger();
    }

    long handle() {
        return handle;
    }

    int capacity() {
        return pages * PAGE;
    }

    int positionBytes() {
        return pageBytes / PAGE;
    }

    /** Makes room for some positions, and keeps the first {@code kept}. It grows by half while memory is plentiful. */
    void reserve(int positions, int kept, boolean generated) {
        if (positions + (generated ? 0 : HEADROOM / 2) <= capacity()) {
            return;
        }
        long wanted = Math.max(Sizes.divideUp(positions + HEADROOM, PAGE), pages * 3L / 2);
        int grown = (int)
                Math.max(Sizes.divideUp(positions, PAGE), Math.min(wanted, context.room() / SHARE_OF_ROOM / pageBytes));
        if (grown <= pages) {
            return;
        }
        long old = handle;
        handle = context.allocate((long) grown * pageBytes);
        pages = grown;
        if (kept > 0) {
            commands.copy(old, handle, (long) Sizes.divideUp(kept, PAGE) * pageBytes);
        }
        context.release(old);
    }

    @Override
    public int pageBytes() {
        return pageBytes;
    }

    @Override
    public boolean share(KeyValueCache source, int positions) {
        handle = context.allocate((long) positions / PAGE * pageBytes);
        pages = positions / PAGE;
        commands.copy(((GpuCache) source).handle, handle, bytes());
        return false;
    }

    @Override
    public long bytes() {
        return (long) pages * pageBytes;
    }

    /** One buffer cannot be freed in part. */
    @Override
    public void truncate(int positions) {
        if (positions == 0) {
            context.release(handle);
            handle = 0;
            pages = 0;
        }
    }

    @Override
    public void save(int positions, DataOutputStream out) throws IOException {
        out.writeByte(bits);
        for (int start = 0; start < positions; start += PAGE) {
            ByteBuffer page = commands.read(handle, (long) start / PAGE * pageBytes, pageBytes);
            ByteBuffer saved = ByteBuffer.allocate(pageBytes);
            transfer(page, Math.min(PAGE, positions - start), saved, true);
            out.write(saved.array(), 0, saved.position());
        }
    }

    @Override
    public void restore(int positions, DataInputStream in) throws IOException {
        encoding.requireSavedAs(in.readByte());
        for (int start = 0; start < positions; start += PAGE) {
            int count = Math.min(PAGE, positions - start);
            byte[] saved = new byte[count * heads.keyValueHeads() * (heads.width() * bits / 4 + (hasScales() ? 8 : 0))];
            in.readFully(saved);
            ByteBuffer page = ByteBuffer.allocate(pageBytes).order(ByteOrder.LITTLE_ENDIAN);
            transfer(page, count, ByteBuffer.wrap(saved), false);
            reserve(start + count, start, false);
            commands.write(handle, (long) start / PAGE * pageBytes, pageBytes, bytes -> bytes.put(page));
        }
    }

    /** The saved form has each position's heads in turn: any scales, and then each dimension's key and value. */
    private void transfer(ByteBuffer page, int positions, ByteBuffer saved, boolean saving) {
        long mask = (1L << bits) - 1;
        for (int slot = 0; slot < positions; slot++) {
            for (int head = 0; head < heads.keyValueHeads(); head++) {
                for (int kind = 0; kind < 2 && hasScales(); kind++) {
                    int at = 4 * (head * headWords + (2 * words + kind) * PAGE + slot);
                    if (saving) {
                        saved.putInt(page.getInt(at));
                    } else {
                        page.putInt(at, saved.getInt());
                    }
                }
                for (int i = 0; i < heads.width(); i++) {
                    int key = 4 * (head * headWords + i * bits / 32 * PAGE + slot);
                    int value = 4 * (head * headWords + (PAGE + slot) * words + i * bits / 32);
                    int shift = i * bits % 32;
                    long both =
                            ((page.getInt(key) >>> shift) & mask) | (((page.getInt(value) >>> shift) & mask) << bits);
                    for (int done = 0; done < 2 * bits; done += 8) {
                        if (saving) {
                            saved.put((byte) (both >>> done));
                        } else {
                            both |= (saved.get() & 0xFFL) << done;
                        }
                    }
                    if (!saving) {
                        page.putInt(key, page.getInt(key) | (int) ((both & mask) << shift));
                        page.putInt(value, page.getInt(value) | (int) ((both >>> bits) << shift));
                    }
                }
            }
        }
    }
}
