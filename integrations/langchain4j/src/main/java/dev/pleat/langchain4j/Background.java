package dev.pleat.langchain4j;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Supplier;

/** Runs blocking work on a thread of its own. There is no bound, since the model queues what it cannot yet run. */
final class Background {
    private static final ExecutorService THREADS = Executors.newCachedThreadPool(work -> {
        Thread thread = new Thread(work, "pleat-langchain4j");
        thread.setDaemon(true);
        return thread;
    });

    private Background() {}

    static void run(Runnable work) {
        THREADS.execute(work);
    }

    /** Cancelling the result interrupts the work, which is what stops a model. */
    static <T> CompletableFuture<T> call(Supplier<T> work) {
        CompletableFuture<T> result = new CompletableFuture<>();
        Future<?> running = THREADS.submit(() -> {
            try {
                result.complete(work.get());
            } catch (RuntimeException | Error e) {
                result.completeExceptionally(e);
            }
        });
        var unused = result.exceptionally(failure -> {
            running.cancel(result.isCancelled());
            return null;
        });
        return result;
    }
}
