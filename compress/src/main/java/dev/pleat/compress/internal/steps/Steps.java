package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.recipe.StepType;
import java.util.List;
import java.util.stream.Stream;

/** Every step that a recipe can name. */
public final class Steps {
    public static final List<StepType> ALL = Stream.of(
                    List.of(Quantize.TYPE, Rotate.TYPE, Magnitude.TYPE, DropLast.TYPE, Gptq.TYPE),
                    SparseSteps.ALL,
                    LowRankSteps.ALL,
                    StructuredSteps.ALL)
            .flatMap(List::stream)
            .toList();

    private Steps() {}
}
