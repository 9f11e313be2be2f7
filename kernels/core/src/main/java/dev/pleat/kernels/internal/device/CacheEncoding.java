package dev.pleat.kernels.internal.device;

import java.io.IOException;
import java.util.Random;

/**
 * How keys and values are kept. Integers have a scale for each head at each position, and are stored after a Hadamard
 * rotation, which spreads a head's few large dimensions over all of them.
 */
public enum CacheEncoding {
    F32(32),
    F16(16),
    INT8(8),
    INT4(4);

    private final int bits;

    CacheEncoding(int bits) {
        this.bits = bits;
    }

    public int bits() {
        return bits;
    }

    public boolean isInteger() {
        return bits < F16.bits;
    }

    /** What an integer code exceeds its level by. Levels lie evenly on both sides of zero. */
    public float middle() {
        return ((1 << bits) - 1) / 2f;
    }

    /** Refuses a saved cache whose values have another width. */
    public void requireSavedAs(int savedBits) throws IOException {
        if (savedBits != bits) {
            throw new IOException("its cache has " + savedBits + " bits, and this model was opened with " + bits);
        }
    }

    /** What a head is multiplied by before its rotation, which would pile a smooth head into one dimension. */
    public static float[] signs() {
        float[] signs = new float[Heads.MAX_WIDTH];
        Random random = new Random(1);
        for (int i = 0; i < signs.length; i++) {
            signs[i] = random.nextBoolean() ? 1 : -1;
        }
        return signs;
    }

    public static CacheEncoding ofBits(int bits) {
        for (CacheEncoding encoding : values()) {
            if (encoding.bits == bits) {
                return encoding;
            }
        }
        throw new IllegalArgumentException("The cache has 32, 16, 8 or 4 bits, not " + bits + ".");
    }
}
