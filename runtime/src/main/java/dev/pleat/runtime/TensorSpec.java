package dev.pleat.runtime;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An input or an output of a network.
 *
 * @param shape with {@link #ANY} for an axis of any length, such as the batch; null if the network does not say
 */
public record TensorSpec(
        String name, Tensor.Type type, @Nullable List<Integer> shape) {
    /** Stands in a shape for an axis of any length. */
    public static final int ANY = -1;

    public TensorSpec {
        shape = shape == null ? null : Collections.unmodifiableList(new ArrayList<>(shape));
    }

    /** Like {@code input: float[?, 3, 224, 224]}. */
    @Override
    public String toString() {
        return name + ": " + type + (shape == null ? "" : shape.toString().replace(Integer.toString(ANY), "?"));
    }
}
