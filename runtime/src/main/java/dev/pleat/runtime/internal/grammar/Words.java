package dev.pleat.runtime.internal.grammar;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Collection;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/** One of some fixed texts: those of a sorted list from {@code from} to {@code to}, which agree in {@code at} bytes. */
public record Words(byte[][] sorted, int from, int to, int at) implements Rule {
    static final Comparator<byte[]> ORDER = (first, second) -> {
        for (int i = 0; i < Math.min(first.length, second.length); i++) {
            if (first[i] != second[i]) {
                return (first[i] & 0xFF) - (second[i] & 0xFF);
            }
        }
        return first.length - second.length;
    };

    /**
     * Allows any one of the texts.
     *
     * @param texts at least one
     */
    public static Rule of(Collection<String> texts) {
        byte[][] sorted =
                texts.stream().map(text -> text.getBytes(UTF_8)).sorted(ORDER).toArray(byte[][]::new);
        return new Words(sorted, 0, sorted.length, 0);
    }

    @Override
    public @Nullable Rule next(int symbol) {
        int first = firstAtLeast(symbol);
        int end = firstAtLeast(symbol + 1);
        if (first == end) {
            return null;
        }
        return sorted[end - 1].length == at + 1 ? Rules.END : new Words(sorted, first, end, at + 1);
    }

    @Override
    public boolean canEnd() {
        return sorted[from].length == at;
    }

    private int firstAtLeast(int symbol) {
        int low = from;
        for (int high = to; low < high; ) {
            int middle = (low + high) >>> 1;
            if (sorted[middle].length == at || (sorted[middle][at] & 0xFF) < symbol) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        return low;
    }
}
