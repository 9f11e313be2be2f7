package dev.pleat.compress.internal.recipe;

import dev.pleat.compress.internal.Progress;
import dev.pleat.kernels.internal.platform.Memory;

/**
 * What the pipeline lends to a step.
 *
 * @param memory for the matrices of the step's result; it lasts until the file is written
 */
public record StepContext(Memory memory, int threads, Progress progress) {}
