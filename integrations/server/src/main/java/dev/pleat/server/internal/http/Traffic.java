package dev.pleat.server.internal.http;

import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** The requests that are under way, and the places that they hold. The model itself orders those that wait. */
public final class Traffic {
    private final int capacity;
    private final long mostBodyBytes;
    private final Map<Exchange, Integer> places = new HashMap<>();
    private int taken;
    private long bodyBytes;
    private boolean draining;

    public Traffic(Limits limits) {
        capacity = limits.capacity();
        mostBodyBytes = (capacity + 1L) * limits.bodyBytes();
    }

    public int capacity() {
        return capacity;
    }

    public synchronized int taken() {
        return taken;
    }

    public synchronized long bodyBytes() {
        return bodyBytes;
    }

    synchronized void requireOpen() {
        if (draining) {
            throw ApiError.shuttingDown();
        }
    }

    synchronized void enter(Exchange exchange) {
        requireOpen();
        places.put(exchange, 0);
    }

    /** Sets how many places a request holds. */
    synchronized void hold(Exchange exchange, long wanted) {
        if (wanted > capacity) {
            throw new ApiError(
                    400,
                    "too_many_choices",
                    "n",
                    "This asks for " + wanted + " answers, and the server holds " + capacity
                            + " at once. Ask for fewer.");
        }
        Integer held = places.get(exchange);
        if (held != null) {
            if (taken - held + wanted > capacity) {
                throw ApiError.full();
            }
            taken += (int) wanted - held;
            places.put(exchange, (int) wanted);
        }
    }

    /** A body takes no place until it is whole, so that a slow sender blocks nobody. All of them together are bounded here. */
    synchronized void buffer(int bytes) {
        if (bodyBytes + bytes > mostBodyBytes) {
            throw ApiError.full();
        }
        bodyBytes += bytes;
    }

    synchronized void leave(Exchange exchange) {
        places.remove(exchange);
        notifyAll();
    }

    synchronized List<Exchange> exchanges() {
        return List.copyOf(places.keySet());
    }

    /** Lets no more in, and waits at most so long for the rest to leave. */
    synchronized void drain(Duration patience) throws InterruptedException {
        draining = true;
        long deadline = System.nanoTime() + patience.toNanos();
        while (!places.isEmpty() && deadline - System.nanoTime() > 0) {
            TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
        }
    }
}
