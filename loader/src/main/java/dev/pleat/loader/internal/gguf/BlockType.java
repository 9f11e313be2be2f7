package dev.pleat.loader.internal.gguf;

import static dev.pleat.kernels.internal.encoding.BitPlanes.EACH_BYTE;
import static dev.pleat.kernels.internal.encoding.FloatEncoding.F16;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset.MINIMUM;
import static dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset.NONE;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerRow;
import dev.pleat.loader.internal.tensor.RowFormat;
import java.nio.ByteBuffer;
import java.util.Collections;

/**
 * GGUF's quantized types. Each is an {@link IntegerEncoding} with its fields in another order. Comments list a block's
 * fields with their bytes. Codes move four at a time, one in each byte of a word.
 */
@SuppressWarnings("ImmutableEnumChecker") // an encoding's codebook cannot be modified
enum BlockType implements RowFormat {
    /** Scale 2, nibbles 16. */
    Q4_0(18, 0, IntegerEncoding.symmetric(4, 32)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.scale(block, bytes.getChar(at));
            nibbles(bytes, at + 2, 0, 32 * block, row);
        }
    },

    /** Scale 2, minimum 2, nibbles 16. */
    Q4_1(20, 0, IntegerEncoding.oneLevel(4, 32, F16, MINIMUM)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.scale(block, bytes.getChar(at));
            row.offset(block, bytes.getChar(at + 2));
            nibbles(bytes, at + 4, 0, 32 * block, row);
        }
    },

    /** Scale 2, fifth bits 4, nibbles 16. */
    Q5_0(22, 0, IntegerEncoding.symmetric(5, 32)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.scale(block, bytes.getChar(at));
            nibbles(bytes, at + 6, bytes.getInt(at + 2), 32 * block, row);
        }
    },

    /** Scale 2, minimum 2, fifth bits 4, nibbles 16. */
    Q5_1(24, 0, IntegerEncoding.oneLevel(5, 32, F16, MINIMUM)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.scale(block, bytes.getChar(at));
            row.offset(block, bytes.getChar(at + 2));
            nibbles(bytes, at + 8, bytes.getInt(at + 4), 32 * block, row);
        }
    },

    /** Scale 2, signed bytes 32. */
    Q8_0(34, 0, IntegerEncoding.symmetric(8, 32)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.scale(block, bytes.getChar(at));
            for (int k = 0; k < 32; k += 4) {
                row.quad(32 * block + k, bytes.getInt(at + 2 + k) ^ 0x8080_8080);
            }
        }
    },

    /** Scale and minimum nibbles 16, bit pairs 64, factors 4. */
    Q2_K(84, 80, twoLevel(2, 16, 4, MINIMUM)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.factors(block, bytes.getChar(at + 80), bytes.getChar(at + 82));
            for (int group = 0; group < 16; group++) {
                row.scale(16 * block + group, bits(bytes, at + group, 0, 4));
                row.offset(16 * block + group, bits(bytes, at + group, 4, 4));
            }
            for (int k = 0; k < 256; k += 4) {
                row.quad(256 * block + k, plane(bytes, at + 16, 2, k));
            }
        }
    },

    /** Third bits 32, bit pairs 64, the scales' nibbles 8 and upper pairs 4, factor 2. */
    Q3_K(110, 108, twoLevel(3, 16, 6, NONE)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.factors(block, bytes.getChar(at + 108), 0);
            for (int group = 0; group < 16; group++) {
                int low = bits(bytes, at + 96 + group % 8, 4 * (group / 8), 4);
                int high = bits(bytes, at + 104 + group % 4, 2 * (group / 4), 2);
                row.scale(16 * block + group, low | (high << 4));
            }
            for (int k = 0; k < 256; k += 4) {
                row.quad(256 * block + k, plane(bytes, at + 32, 2, k) | (plane(bytes, at, 1, k) << 2));
            }
        }
    },

    /** Factors 4, scales and minimums 12, nibbles 128. */
    Q4_K(144, 0, twoLevel(4, 32, 6, MINIMUM)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            sixBitScalesAndMinimums(bytes, at, block, row);
            for (int k = 0; k < 256; k += 4) {
                row.quad(256 * block + k, plane(bytes, at + 16, 4, k));
            }
        }
    },

    /** Factors 4, scales and minimums 12, fifth bits 32, nibbles 128. */
    Q5_K(176, 0, twoLevel(5, 32, 6, MINIMUM)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            sixBitScalesAndMinimums(bytes, at, block, row);
            for (int k = 0; k < 256; k += 4) {
                row.quad(256 * block + k, plane(bytes, at + 48, 4, k) | (plane(bytes, at + 16, 1, k) << 4));
            }
        }
    },

    /** Nibbles 128, upper pairs 64, signed scales 16, factor 2. The nibbles of a byte are 64 columns apart. */
    Q6_K(210, 208, twoLevel(6, 16, 8, NONE)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.factors(block, bytes.getChar(at + 208), 0);
            for (int group = 0; group < 16; group++) {
                row.scale(16 * block + group, bytes.get(at + 192 + group) + 128);
            }
            for (int k = 0; k < 256; k += 4) {
                int low = (bytes.getInt(at + 64 * (k >> 7) + (k & 63)) >>> ((k >> 4) & 4)) & NIBBLES;
                row.quad(256 * block + k, low | (plane(bytes, at + 128, 2, k) << 4));
            }
        }
    },

    /** As Q4_0. */
    IQ4_NL(18, 0, nonLinear(0)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            Q4_0.move(bytes, at, block, row);
        }
    },

    /** Factor 2, the scales' upper pairs 2 and nibbles 4, nibbles 128. */
    IQ4_XS(136, 0, nonLinear(6)) {
        @Override
        void move(ByteBuffer bytes, int at, int block, IntegerRow row) {
            row.factors(block, bytes.getChar(at), 0);
            for (int group = 0; group < 8; group++) {
                int low = (bytes.getInt(at + 4) >>> (4 * group)) & 15;
                int high = (bytes.getChar(at + 2) >>> (2 * group)) & 3;
                row.scale(8 * block + group, low | (high << 4));
                nibbles(bytes, at + 8 + 16 * group, 0, 256 * block + 32 * group, row);
            }
        }
    };

    private static final int NIBBLES = 0x0F0F_0F0F;
    private static final int HALF_EXPONENT = 0x7C00;

    private final int blockBytes;
    private final int halvesAt;
    private final IntegerEncoding encoding;

    /** @param halvesAt where a block has its F16 scale, which its F16 minimum follows if it has one */
    BlockType(int blockBytes, int halvesAt, IntegerEncoding encoding) {
        this.blockBytes = blockBytes;
        this.halvesAt = halvesAt;
        this.encoding = encoding;
    }

    /** Sets the fields of a row's block from the bytes that start at {@code at}. */
    abstract void move(ByteBuffer bytes, int at, int block, IntegerRow row);

    int blockColumns() {
        return encoding.twoLevel() ? 256 : 32;
    }

    @Override
    public IntegerEncoding encoding() {
        return encoding;
    }

    @Override
    public long bytes(long columns) {
        return columns / blockColumns() * blockBytes;
    }

    @Override
    public Repacker repacker(int columns) {
        IntegerRow row = new IntegerRow(encoding, columns);
        int blocks = columns / blockColumns();
        int lastHalfAt = encoding.offset() == MINIMUM ? halvesAt + 2 : halvesAt;
        return (bytes, start, words) -> {
            boolean finite = true;
            for (int block = 0, at = start; block < blocks; block++, at += blockBytes) {
                finite &= isFinite(bytes.getChar(at + halvesAt)) && isFinite(bytes.getChar(at + lastHalfAt));
                move(bytes, at, block, row);
            }
            row.pack(words);
            return finite;
        };
    }

    private static boolean isFinite(int half) {
        return (half & HALF_EXPONENT) != HALF_EXPONENT;
    }

    private static IntegerEncoding twoLevel(int bits, int groupSize, int subScaleBits, IntegerEncoding.Offset offset) {
        return new IntegerEncoding(bits, groupSize, F16, subScaleBits, offset, Collections.emptyList());
    }

    private static IntegerEncoding nonLinear(int subScaleBits) {
        return new IntegerEncoding(
                4, 32, F16, subScaleBits, NONE, IntegerEncoding.nonLinear(32).codebook());
    }

    private static int bits(ByteBuffer bytes, int at, int shift, int width) {
        return (bytes.get(at) >> shift) & ((1 << width) - 1);
    }

    /** 32 codes, of which byte j holds j and j + 16. Bit j of {@code fifthBits} lies above code j. */
    private static void nibbles(ByteBuffer bytes, int at, int fifthBits, int column, IntegerRow row) {
        for (int k = 0; k < 16; k += 4) {
            int word = bytes.getInt(at + k);
            row.quad(column + k, (word & NIBBLES) | (spread(fifthBits >>> k) << 4));
            row.quad(column + 16 + k, ((word >>> 4) & NIBBLES) | (spread(fifthBits >>> (16 + k)) << 4));
        }
    }

    /** The four lowest bits, one to a byte. */
    private static int spread(int bits) {
        return ((bits & 15) * 0x0020_4081) & EACH_BYTE;
    }

    /** Four columns' fields, from runs of 32 bytes in which the fields of one byte are 32 columns apart. */
    private static int plane(ByteBuffer bytes, int at, int width, int column) {
        int bit = (column >> 5) * width;
        return (bytes.getInt(at + 32 * (bit >> 3) + (column & 31)) >>> (bit & 7)) & BitPlanes.mask(width);
    }

    /** Four scales, four minimums, then the other groups' nibbles, whose upper pairs top the first eight bytes. */
    private static void sixBitScalesAndMinimums(ByteBuffer bytes, int at, int block, IntegerRow row) {
        row.factors(block, bytes.getChar(at), bytes.getChar(at + 2));
        for (int i = 0, group = 8 * block; i < 4; i++, group++) {
            row.scale(group, bits(bytes, at + 4 + i, 0, 6));
            row.offset(group, bits(bytes, at + 8 + i, 0, 6));
            row.scale(group + 4, bits(bytes, at + 12 + i, 0, 4) | (bits(bytes, at + 4 + i, 6, 2) << 4));
            row.offset(group + 4, bits(bytes, at + 12 + i, 4, 4) | (bits(bytes, at + 8 + i, 6, 2) << 4));
        }
    }
}
