package dev.pleat.loader.internal.hub;

import dev.pleat.kernels.PleatException;
import java.util.function.Supplier;

/** Counts the failures of one task, and pauses twice as long after each. */
final class Retries {
    private static final int ATTEMPTS = 5;

    private final long firstPauseMillis;
    private int failures;

    Retries(long firstPauseMillis) {
        this.firstPauseMillis = firstPauseMillis;
    }

    <T> T run(Supplier<T> request) {
        while (true) {
            try {
                return request.get();
            } catch (HubFailure failure) {
                pauseOrThrow(failure);
            }
        }
    }

    void pauseOrThrow(HubFailure failure) {
        if (!failure.isTemporary() || ++failures == ATTEMPTS) {
            throw failure;
        }
        sleep(firstPauseMillis << (failures - 1));
    }

    void forgetFailures() {
        failures = 0;
    }

    static void sleep(long millis) {
        try {
            Thread.sleep(millis);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw interrupted(e);
        }
    }

    static PleatException interrupted(Exception cause) {
        return new PleatException("The download was interrupted. Load the model again to resume it.", cause);
    }
}
