package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.recipe.StepType;
import java.util.List;

/** Every step that a recipe can name. */
public final class Steps {
    public static final List<StepType> ALL = List.of(
            Quantize.TYPE,
            Rotate.TYPE,
            Magnitude.TYPE,
            DropLast.TYPE,
            Gptq.TYPE,
            Wanda.TYPE,
            SparseGpt.TYPE,
            WhitenedSvd.TYPE);

    private Steps() {}
}
