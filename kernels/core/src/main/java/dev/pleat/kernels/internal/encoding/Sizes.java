package dev.pleat.kernels.internal.encoding;

/** Arithmetic on sizes that Java 17 lacks. */
public final class Sizes {
    private Sizes() {}

    public static int divideUp(int size, int unit) {
        return (size + unit - 1) / unit;
    }

    public static int roundUp(int size, int unit) {
        return divideUp(size, unit) * unit;
    }
}
