package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.PleatException;

/** A prompt fills the context. A server tells its client so by a code, on which the client shortens its history. */
public final class PromptTooLong extends PleatException {
    private static final long serialVersionUID = 1;

    PromptTooLong(String message) {
        super(message);
    }
}
