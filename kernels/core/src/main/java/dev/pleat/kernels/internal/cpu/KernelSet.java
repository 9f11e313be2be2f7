package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/** The small kernels of one CPU backend. The driver owns tiling, threads and scratch memory; these own arithmetic. */
public interface KernelSet {
    Backend backend();

    /** What it runs on, for users to read. */
    String description();

    /** Multiplies generated tokens by a matrix. They come a few at a time, so reading the weights is the cost. */
    StripKernel forGenerated(Packed weights);

    /** Multiplies prompt tokens by a matrix. They come by the hundred, so arithmetic is the cost. */
    StripKernel forPrompts(Packed weights);

    /**
     * Gets the kernels for generated tokens or for prompts, in these encodings, ready in the background, if they need a compiler. The result completes when a
     * first pass had better go ahead.
     */
    default Future<?> warmUp(Collection<Encoding> encodings, boolean generated) {
        return CompletableFuture.completedFuture(null);
    }

    /** What it keeps in one thread's {@link Scratch} besides. */
    default @Nullable Object newOwnScratch() {
        return null;
    }

    RowKernels rows();

    /** A kernel for the cache pages in this memory. */
    PageKernel pages(ByteBuffer memory);
}
