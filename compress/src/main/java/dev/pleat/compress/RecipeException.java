package dev.pleat.compress;

import dev.pleat.kernels.PleatException;

/** A recipe that cannot be followed as it is written. The message points at the place. */
public final class RecipeException extends PleatException {
    private static final long serialVersionUID = 1;

    public RecipeException(String message) {
        super(message);
    }
}
