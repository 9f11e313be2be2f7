package dev.pleat.bench.internal.timing;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.OptionalDouble;
import java.util.stream.Collectors;
import java.util.stream.DoubleStream;

/** The times of several runs over the same number of tokens. There are none for work that was left out. */
record Samples(int tokens, List<Duration> times) {
    Samples {
        times = Collections.unmodifiableList(new ArrayList<>(times));
    }

    /** Each run's tokens per second, in the order of the runs. */
    List<Double> rates() {
        return times.stream().map(time -> tokens * 1e9 / time.toNanos()).collect(Collectors.toList());
    }

    /** The median of {@link #rates}. */
    OptionalDouble tokensPerSecond() {
        return median(rates().stream().mapToDouble(Double::doubleValue));
    }

    /** The median time. A prefill's is the time to the first token. */
    OptionalDouble millis() {
        return median(times.stream().mapToDouble(time -> time.toNanos() / 1e6));
    }

    /** The time in milliseconds that this share of the runs did not exceed, by nearest rank. */
    OptionalDouble percentileMillis(double share) {
        double[] sorted = times.stream()
                .mapToDouble(time -> time.toNanos() / 1e6)
                .sorted()
                .toArray();
        return sorted.length == 0
                ? OptionalDouble.empty()
                : OptionalDouble.of(sorted[Math.max(0, (int) Math.ceil(share * sorted.length) - 1)]);
    }

    /** How many times as long the last quarter of the runs took as the first, by their medians. It takes two runs. */
    OptionalDouble slowDown() {
        if (times.size() < 2) {
            return OptionalDouble.empty();
        }
        int quarter = Math.max(1, times.size() / 4);
        Samples first = new Samples(tokens, times.subList(0, quarter));
        Samples last = new Samples(tokens, times.subList(times.size() - quarter, times.size()));
        return OptionalDouble.of(last.millis().getAsDouble() / first.millis().getAsDouble());
    }

    private static OptionalDouble median(DoubleStream values) {
        double[] sorted = values.sorted().toArray();
        return sorted.length == 0
                ? OptionalDouble.empty()
                : OptionalDouble.of((sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2);
    }
}
