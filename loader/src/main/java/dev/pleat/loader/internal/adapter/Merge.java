package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collections;
import java.util.HashSet;
import java.util.Set;

/** Decides which of a model's matrices take an adapter's update into themselves, and how they are then stored. */
final class Merge {
    private final Quantization quantization;
    private final Set<Packed> shared = new HashSet<>();

    Merge(Transformer model, Quantization quantization) {
        this.quantization = quantization;
        Set<Packed> seen = new HashSet<>(Collections.singleton(model.embedding().tokens()));
        for (Linear linear : model.linears().values()) {
            linear.form().matrices().stream()
                    .filter(matrix -> !seen.add(matrix))
                    .forEach(shared::add);
        }
    }

    /**
     * An update would fill a sparse matrix's zeros and make two matrices of a shared one. In a quantized matrix it would
     * be lost, since it is mostly under half a step and each weight would round back to the level that it had.
     */
    boolean canChange(Packed matrix) {
        return matrix.encoding() instanceof FloatEncoding && !shared.contains(matrix);
    }

    Encoding rounded(Encoding floats) {
        return quantization.encoding(floats);
    }

    boolean quantizes() {
        return quantization.bits() != Quantization.KEEP;
    }
}
