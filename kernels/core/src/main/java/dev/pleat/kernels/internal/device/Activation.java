package dev.pleat.kernels.internal.device;

/** The function between the projections of an MLP. */
public enum Activation {
    SILU,
    /** Through the error function. */
    GELU,
    GELU_TANH,
    RELU
}
