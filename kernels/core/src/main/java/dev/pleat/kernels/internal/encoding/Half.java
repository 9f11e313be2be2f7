package dev.pleat.kernels.internal.encoding;

/** IEEE 754 binary16, for which Java 17 and Android have no common conversion. */
public final class Half {
    /** What a float's bits exceed a half's by, once they are aligned. */
    public static final int REBIAS = (127 - 15) << 23;

    /** As a float's bits. */
    public static final int SMALLEST_NORMAL = 113 << 23;

    private static final int LARGEST = 0x477F_E000;

    private Half() {}

    /** The value of the low 16 bits. */
    public static float toFloat(int half) {
        int magnitude = half & 0x7FFF;
        int bits;
        if (magnitude < 0x400) {
            bits = Float.floatToRawIntBits(magnitude * 0x1p-24f);
        } else {
            bits = (magnitude << 13) + (magnitude < 0x7C00 ? REBIAS : 2 * REBIAS);
        }
        return Float.intBitsToFloat(bits | ((half & 0x8000) << 16));
    }

    /** The nearest half, ties to even. */
    public static int fromFloat(float value) {
        int bits = Float.floatToRawIntBits(value);
        int sign = (bits >>> 16) & 0x8000;
        int magnitude = bits & 0x7FFF_FFFF;
        if (magnitude > 0x7F80_0000) {
            return sign | 0x7E00;
        }
        if (magnitude < SMALLEST_NORMAL) {
            return sign | (int) Math.rint(Math.abs(value) * 0x1p24f);
        }
        return sign | Math.min(round(magnitude), 0x7C00);
    }

    /** As {@link #fromFloat}, but never infinite or subnormal, so that kernels can widen it in three steps. */
    public static int fromFloatNormal(float value) {
        int bits = Float.floatToRawIntBits(value);
        int magnitude = Math.min(bits & 0x7FFF_FFFF, LARGEST);
        return magnitude < SMALLEST_NORMAL ? 0 : ((bits >>> 16) & 0x8000) | round(magnitude);
    }

    private static int round(int magnitude) {
        return (magnitude - REBIAS + 0xFFF + ((magnitude >>> 13) & 1)) >>> 13;
    }
}
