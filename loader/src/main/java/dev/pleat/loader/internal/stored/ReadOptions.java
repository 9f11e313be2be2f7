package dev.pleat.loader.internal.stored;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.family.Dropped;
import java.util.function.Supplier;

/**
 * How to read a model.
 *
 * @param quantizeBits the width to round every multiplied matrix to, or 0 to keep each as it is stored
 * @param verify whether to check checksums, in formats that have them
 * @param memory opens the memory that is to hold the weights
 */
public record ReadOptions(int threads, int quantizeBits, boolean verify, Dropped dropped, Supplier<Memory> memory) {
    public ReadOptions(int threads, int quantizeBits, boolean verify, Dropped dropped) {
        this(threads, quantizeBits, verify, dropped, Platform.current()::openMemory);
    }

    public ReadOptions(int threads, int quantizeBits, boolean verify) {
        this(threads, quantizeBits, verify, Dropped.NOTHING);
    }

    public ReadOptions into(Supplier<Memory> other) {
        return new ReadOptions(threads, quantizeBits, verify, dropped, other);
    }
}
