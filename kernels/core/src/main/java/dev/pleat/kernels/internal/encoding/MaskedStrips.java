package dev.pleat.kernels.internal.encoding;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.nio.ByteBuffer;
import java.util.Arrays;

/**
 * Squeezes the zeros out of a strip's lines, for a {@link Bitmask}.
 *
 * <p>A strip starts with an int for each block: the block's offset in the strip. Each unit is then any header lines as
 * they are, a mask for each of its own lines, and those lines' values that are not zero. Bit i of a mask says whether
 * element i of the line is there. A strip ends with at least a line of padding, so that a kernel may load a whole vector
 * anywhere.
 *
 * <p>A line of 4-bit codes has two masks, for the low and the high nibbles of its bytes. Both kinds are packed into the
 * same bytes, of which there are as many as the longer needs.
 */
public final class MaskedStrips {
    private final Geometry geometry;
    private final int zeroWord;
    private final int units;
    private final int bits;
    private final int size;
    private final int planes;

    /** The bits of a value that are set only if it is not zero: all but a float's sign. */
    private final int significant;

    MaskedStrips(Bitmask encoding, int columns) {
        geometry = Geometry.of(encoding);
        zeroWord = encoding.zeroWord();
        units = geometry.units(columns);
        bits = geometry.valueBits();
        size = elementBytes(geometry);
        planes = bits == 4 ? 2 : 1;
        significant = -1 >>> (32 - bits + (zeroWord == 0 ? 1 : 0));
    }

    /** The bytes that one bit of a mask stands for. */
    public static int elementBytes(Geometry geometry) {
        return Math.max(1, geometry.valueBits() / 8);
    }

    /** The bytes of one line's masks. */
    public static int maskBytes(Geometry geometry) {
        return LINE_BYTES / geometry.valueBits();
    }

    private int blocks() {
        return Sizes.divideUp(units, geometry.blockUnits());
    }

    /** More than a strip can take. */
    int mostBytes() {
        return blocks() * (geometry.blockWords() * (LINE_BYTES + maskBytes(geometry)) + 4) + 2 * LINE_BYTES;
    }

    /** Writes a strip whose first {@code rows} rows count, from the start of {@code bytes}, and returns its size. */
    int write(int[] lines, int rows, byte[] bytes) {
        ByteBuffer out = ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN);
        Arrays.fill(bytes, (byte) 0);
        int at = 4 * blocks();
        for (int unit = 0, line = 0; unit < units; unit++) {
            if (unit % geometry.blockUnits() == 0) {
                out.putInt(4 * (unit / geometry.blockUnits()), at);
            }
            for (int end = line + geometry.headerBefore(unit); line < end; line++) {
                for (int row = 0; row < STRIP_ROWS; row++, at += 4) {
                    out.putInt(at, lines[line * STRIP_ROWS + row]);
                }
            }
            int masks = at;
            at += geometry.unitWords() * maskBytes(geometry);
            for (int end = line + geometry.unitWords(); line < end; line++) {
                int longest = 0;
                for (int plane = 0; plane < planes; plane++, masks += 8 / size) {
                    longest = Math.max(longest, squeeze(lines, line, rows, plane, bytes, masks, at));
                }
                at += longest;
            }
        }
        return Sizes.roundUp(at, LINE_BYTES) + LINE_BYTES;
    }

    private int squeeze(int[] lines, int line, int rows, int plane, byte[] out, int mask, int to) {
        int at = to;
        for (int offset = 0, element = 0; offset < 4 * rows; offset += size, element++) {
            int word = lines[line * STRIP_ROWS + (offset >> 2)] ^ zeroWord;
            int value = (word >>> (8 * (offset & 3) + 4 * plane)) & (-1 >>> (32 - bits));
            // Zeros fall at random, so a branch here would be mispredicted half the time.
            int present = Integer.signum(value & significant);
            out[mask + (element >> 3)] |= (byte) (present << (element & 7));
            for (int i = 0; i < size; i++) {
                out[at + i] |= (byte) (((value & -present) << (4 * plane)) >>> (8 * i));
            }
            at += size * present;
        }
        return at - to;
    }

    /** The dense words of one row of the strip at {@code strip}. */
    void read(ByteBuffer slab, int strip, int row, int[] words) {
        int perWord = 4 / size;
        for (int unit = 0, word = 0, at = strip + 4 * blocks(); unit < units; unit++) {
            for (int i = geometry.headerBefore(unit); i > 0; i--, at += LINE_BYTES) {
                words[word++] = slab.getInt(at + 4 * row);
            }
            int count = geometry.unitWords();
            int masks = at;
            at += count * maskBytes(geometry);
            for (int i = 0; i < count; i++) {
                int dense = 0;
                int longest = 0;
                for (int plane = 0; plane < planes; plane++, masks += 8 / size) {
                    long mask = mask(slab, masks);
                    int from = at + size * Long.bitCount(mask & ((1L << (row * perWord)) - 1));
                    for (int k = 0; k < perWord; k++) {
                        if (((mask >>> (row * perWord + k)) & 1) != 0) {
                            dense |= (slab.getInt(from) & ((-1 >>> (32 - bits)) << (4 * plane))) << (8 * size * k);
                            from += size;
                        }
                    }
                    longest = Math.max(longest, size * Long.bitCount(mask));
                }
                words[word++] = dense ^ zeroWord;
                at += longest;
            }
        }
    }

    /** Whether the offsets and masks of a stored strip agree with each other and with its size. */
    boolean isSound(ByteBuffer slab, int strip, int bytes) {
        int at = 4 * blocks();
        for (int unit = 0; unit < units; unit++) {
            int count = geometry.unitWords();
            int masks = at + geometry.headerBefore(unit) * LINE_BYTES;
            int end = masks + count * maskBytes(geometry);
            boolean startsBlock = unit % geometry.blockUnits() == 0;
            if (end + LINE_BYTES > bytes
                    || (startsBlock && slab.getInt(strip + 4 * (unit / geometry.blockUnits())) != at)) {
                return false;
            }
            for (int i = 0; i < count; i++, masks += maskBytes(geometry)) {
                int second = planes == 2 ? Long.bitCount(mask(slab, strip + masks + 8)) : 0;
                end += size * Math.max(second, Long.bitCount(mask(slab, strip + masks)));
            }
            at = end;
        }
        return Sizes.roundUp(at, LINE_BYTES) + LINE_BYTES == bytes;
    }

    private long mask(ByteBuffer slab, int at) {
        return slab.getLong(at) & (-1L >>> (64 - LINE_BYTES / size));
    }
}
