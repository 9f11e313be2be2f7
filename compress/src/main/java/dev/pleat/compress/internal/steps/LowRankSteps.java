package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.recipe.StepType;
import java.util.List;

/** One family of steps. */
final class LowRankSteps {
    static final List<StepType> ALL = List.of(WhitenedSvd.TYPE);

    private LowRankSteps() {}
}
