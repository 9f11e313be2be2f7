package dev.pleat.kernels.internal.device;

import dev.pleat.kernels.internal.encoding.Packed;
import org.jspecify.annotations.Nullable;

/** {@code output = input · weightsᵀ + bias}, added to what the output holds if {@code accumulate} is set. */
public record Product(Buffer input, Packed weights, float @Nullable [] bias, Buffer output, boolean accumulate) {}
