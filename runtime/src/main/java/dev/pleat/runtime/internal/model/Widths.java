package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Norm;
import org.jspecify.annotations.Nullable;

/** Checks that the parts of a model fit together. */
final class Widths {
    private Widths() {}

    static void match(String part, int width, String other, long otherWidth) {
        if (width != otherWidth) {
            throw new PleatException("The model's parts do not fit: " + part + " has size " + width + " but " + other
                    + " has " + otherWidth + ".");
        }
    }

    static void match(String part, @Nullable Norm norm, int width) {
        if (norm != null) {
            match(part, norm.width(), "what it normalizes", width);
        }
    }
}
