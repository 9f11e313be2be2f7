package dev.pleat.kernels.c.internal;

/** The library's kernels, in the order of {@code enum kernel} in pleat.h. */
enum Kernel {
    ROUND,
    MULTIPLY_GENERATED,
    MULTIPLY_PROMPT,
    MULTIPLY_CACHE,
    WEIGH,
    STANDARDIZE,
    ROTATE,
    ACTIVATE,
    ADD,
    ADD_ROWS,
    MULTIPLY,
    SCALE,
    HADAMARD,
    MAXIMUM,
    EXPONENTIATE,
    TO_HALVES
}
