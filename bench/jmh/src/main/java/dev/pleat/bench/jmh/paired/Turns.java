package dev.pleat.bench.jmh.paired;

import java.time.Duration;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;

/** The times of two pieces of work that took turns, in milliseconds. */
record Turns(double[] first, double[] second) {
    private static final long WARM_UP_NANOS = 5_000_000_000L;
    private static final long TURN_NANOS = 200_000_000;

    /** Long enough for the other's threads to stop spinning. */
    private static final Duration PAUSE = Duration.ofMillis(60);

    static Turns of(Runnable first, Runnable second, int pairs) {
        time(first, WARM_UP_NANOS);
        time(second, WARM_UP_NANOS / 5);
        Turns turns = new Turns(new double[pairs], new double[pairs]);
        for (int pair = 0; pair < pairs; pair++) {
            turns.first[pair] = time(first, TURN_NANOS);
            turns.second[pair] = time(second, TURN_NANOS);
        }
        return turns;
    }

    /** The median of the runs that fit in a time, and at least one. */
    private static double time(Runnable work, long nanos) {
        try {
            Thread.sleep(PAUSE);
        } catch (InterruptedException e) {
            throw new IllegalStateException(e);
        }
        List<Long> runs = new ArrayList<>();
        for (long spent = 0; spent < nanos; spent += runs.getLast()) {
            long start = System.nanoTime();
            work.run();
            runs.add(System.nanoTime() - start);
        }
        return Medians.median(runs.size(), i -> runs.get(i) / 1e6);
    }

    double firstMillis() {
        return Medians.median(first.length, i -> first[i]);
    }

    double secondMillis() {
        return Medians.median(second.length, i -> second[i]);
    }

    /** The median of how many times as fast the first was. */
    double ratio() {
        return Medians.median(first.length, i -> second[i] / first[i]);
    }

    @Override
    public String toString() {
        DoubleSummaryStatistics ratios = IntStream.range(0, first.length)
                .mapToDouble(i -> second[i] / first[i])
                .summaryStatistics();
        return String.format(Locale.ROOT, "**%.2f** (%.2f to %.2f)", ratio(), ratios.getMin(), ratios.getMax());
    }
}
