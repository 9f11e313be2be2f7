package dev.pleat.cli.internal.console;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import org.jline.utils.Signals;

/** Hears SIGTERM and Ctrl-C, which end the process as usual again once this is closed. */
public final class StopSignal implements AutoCloseable {
    private final CountDownLatch heard = new CountDownLatch(1);
    private final Map<String, Object> displaced = new HashMap<>();

    public StopSignal() {
        for (String signal : List.of("TERM", "INT")) {
            displaced.put(signal, Signals.register(signal, heard::countDown));
        }
    }

    /** Returns at a signal, or when the thread is interrupted. */
    public void await() {
        try {
            heard.await();
        } catch (InterruptedException _) {
            Thread.currentThread().interrupt();
        }
    }

    @Override
    public void close() {
        displaced.forEach(Signals::unregister);
    }
}
