package dev.pleat.compress.internal.recipe;

import dev.pleat.runtime.internal.model.Transformer;

/** One step of a recipe, with its arguments. It leaves its input as it is, and may share any part of it. */
@FunctionalInterface
public interface Step {
    Transformer apply(Transformer model, StepContext context);
}
