package dev.pleat.kernels;

import org.jspecify.annotations.Nullable;

/** A model, file or input that Pleat cannot use. The message names the thing, the cause and the remedy. */
public class PleatException extends RuntimeException {
    private static final long serialVersionUID = 1;

    public PleatException(String message) {
        super(message);
    }

    public PleatException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
