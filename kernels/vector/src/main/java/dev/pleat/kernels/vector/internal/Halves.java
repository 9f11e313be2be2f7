package dev.pleat.kernels.vector.internal;

/**
 * The constants for widening F16, which the Vector API cannot load. Moving a half's magnitude into place and rebiasing
 * it gives a float {@code n}, which is right unless the half is subnormal. Then {@code 2n − 2⁻¹⁴} is right, and is the
 * smaller of the two. No subnormal float arises on the way, which some processors would take a hundred cycles over.
 */
final class Halves {
    static final int SIGN = 0x8000_0000;
    static final int MAGNITUDE = 0x7FFF << 13;
    static final int REBIAS = (127 - 15) << 23;
    static final float SUBNORMAL_SHIFT = -0x1p-14f;

    /** Rebiases by multiplying, for halves known to be normal or zero. */
    static final float REBIAS_FACTOR = 0x1p112f;

    private Halves() {}
}
