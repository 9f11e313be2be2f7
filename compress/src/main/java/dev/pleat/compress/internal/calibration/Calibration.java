package dev.pleat.compress.internal.calibration;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/**
 * The text that methods learn from, and where models run on it.
 *
 * @param windows token ids, in windows of one length that are each read from an empty cache
 */
public record Calibration(List<int[]> windows, Backend backend, int threads) {
    public static final int DEFAULT_TOKENS = 32_768;
    static final int LONGEST_WINDOW = 512;

    public int window() {
        return windows.getFirst().length;
    }

    public int tokens() {
        return windows.size() * window();
    }

    /** Some of the windows. */
    public Calibration select(int... numbers) {
        return new Calibration(Arrays.stream(numbers).mapToObj(windows::get).toList(), backend, threads);
    }

    /** As many windows as hold this many tokens, from all over the text, or all if there are fewer. */
    public Calibration limit(int tokens) {
        return select(spread(Math.ceilDiv(tokens, window()), windows.size()));
    }

    /** Up to {@code count} evenly spaced numbers below {@code among}. */
    public static int[] spread(int count, int among) {
        int taken = Math.min(count, among);
        return IntStream.range(0, taken)
                .map(i -> (int) ((long) i * among / taken))
                .toArray();
    }

    /** The start of each window: as varied a text, in fewer tokens. */
    public Calibration shortened(int length) {
        return new Calibration(
                windows.stream()
                        .map(ids -> Arrays.copyOf(ids, Math.min(length, ids.length)))
                        .toList(),
                backend,
                threads);
    }

    Stepper stepper(Transformer model, Block part) {
        return new Stepper(model, part, Devices.open(backend, threads), window());
    }
}
