package dev.pleat.bench.jmh;

import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Spans;

/** Some tokens of a single sequence. */
public record OneSpan(KeyValueCache only, int from, int tokens) implements Spans {
    @Override
    public int count() {
        return 1;
    }

    @Override
    public int rows(int span) {
        return tokens;
    }

    @Override
    public int position(int span) {
        return from;
    }

    @Override
    public KeyValueCache cache(int span) {
        return only;
    }
}
