package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Arrays;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Gets the kernels for one model's matrices ready. Those for generated tokens are begun only when they are wanted, since they would
 * delay the first token, and an encoder never runs them.
 */
final class Preparation {
    /** With fewer weights than this, a pass is over before a compiler would be. */
    private static final long WORTH_WAITING = 1 << 22;

    private final KernelSet kernels;
    private final Set<Encoding> encodings = new LinkedHashSet<>();

    /** For prompts and for generated tokens. Null until it is begun. */
    private final @Nullable Future<?>[] phases = new Future<?>[2];

    Preparation(KernelSet kernels, Collection<Packed> matrices) {
        this.kernels = kernels;
        long weights = 0;
        for (Packed matrix : matrices) {
            encodings.add(matrix.encoding());
            weights += (long) matrix.rows() * matrix.columns();
        }
        if (weights < WORTH_WAITING) {
            Arrays.fill(phases, CompletableFuture.completedFuture(null));
        } else {
            phases[0] = kernels.warmUp(encodings, false);
        }
    }

    /** Waits at most this long, and says whether a pass should go ahead. */
    boolean await(boolean generated, long millis) {
        try {
            phase(generated).get(millis, TimeUnit.MILLISECONDS);
        } catch (TimeoutException e) {
            return false;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException e) {
            giveUp(e.getCause());
        }
        return true;
    }

    private synchronized Future<?> phase(boolean generated) {
        int index = generated ? 1 : 0;
        Future<?> phase = phases[index];
        if (phase == null) {
            phase = kernels.warmUp(encodings, generated);
            phases[index] = phase;
        }
        return phase;
    }

    private synchronized void giveUp(@Nullable Throwable cause) {
        Arrays.fill(phases, CompletableFuture.completedFuture(null));
        Logger.getLogger("dev.pleat")
                .warning("The kernels could not be compiled ahead, so the first tokens will be slow: " + cause);
    }
}
