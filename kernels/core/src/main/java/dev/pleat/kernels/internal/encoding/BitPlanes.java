package dev.pleat.kernels.internal.encoding;

/**
 * The layout of integer codes. A unit of 32 columns takes {@code bits} words, as planes of 8, 4, 2 and 1 bits, widest
 * first; the widest holds the codes' lowest bits.
 *
 * <p>A <em>quad</em> is four neighbouring columns, one in each byte of a word. A plane's first word holds its first
 * quad in the lowest bits of each byte, the next quad above that, and so on. A shift and a mask therefore yield four
 * bytes in column order, which is what integer dot-product instructions take.
 */
public final class BitPlanes {
    public static final int UNIT = 32;
    public static final int QUADS = UNIT / 4;

    /** A one in each byte. */
    public static final int EACH_BYTE = 0x0101_0101;

    private BitPlanes() {}

    /** The low {@code width} bits of each byte. */
    public static int mask(int width) {
        return ((1 << width) - 1) * EACH_BYTE;
    }

    /** The width of the plane that follows {@code done} bits of each code, and as many words. */
    public static int width(int bits, int done) {
        return Integer.highestOneBit(bits - done);
    }

    /** Packs the eight quads of one unit. */
    static void pack(int bits, int[] quads, int from, int[] words, int at) {
        if (bits == 8) {
            System.arraycopy(quads, from, words, at, QUADS);
        } else if (bits == 4) {
            for (int word = 0; word < 4; word++) {
                words[at + word] = (quads[from + 2 * word] & mask(4)) | ((quads[from + 2 * word + 1] & mask(4)) << 4);
            }
        } else {
            packPlanes(bits, quads, from, words, at);
        }
    }

    private static void packPlanes(int bits, int[] quads, int from, int[] words, int at) {
        for (int done = 0, width; done < bits; done += width) {
            width = width(bits, done);
            int mask = mask(width);
            for (int word = 0, quad = from; word < width; word++) {
                int packed = 0;
                for (int shift = 0; shift < 8; shift += width) {
                    packed |= ((quads[quad++] >>> done) & mask) << shift;
                }
                words[at + done + word] = packed;
            }
        }
    }

    /** One quad of the unit that starts at {@code at}. */
    static int quad(int bits, int[] words, int at, int quad) {
        int codes = 0;
        for (int done = 0, width; done < bits; done += width) {
            width = width(bits, done);
            int bit = quad * width;
            codes |= ((words[at + done + (bit >> 3)] >>> (bit & 7)) & mask(width)) << done;
        }
        return codes;
    }
}
