package dev.pleat.bench.jmh.paired;

import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/** Sums up noisy samples. */
final class Medians {
    private Medians() {}

    /** Takes the samples in order. With none it is not a number. */
    static double median(int count, IntToDoubleFunction sample) {
        double[] sorted = IntStream.range(0, count).mapToDouble(sample).sorted().toArray();
        return count == 0 ? Double.NaN : (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
    }
}
