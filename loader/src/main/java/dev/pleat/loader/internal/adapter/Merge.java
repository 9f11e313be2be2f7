package dev.pleat.loader.internal.adapter;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.Quantization;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collections;
import java.util.HashSet;
import java.util.Set;

/** Decides which of a model's matrices take an adapter's update into themselves, and how they are then stored. */
final class Merge {
    private final Quantization quantization;
    private final Set<Packed> shared = new HashSet<>();
    private boolean roundedAgain;

    Merge(Transformer model, Quantization quantization) {
        this.quantization = quantization;
        Set<Packed> seen = new HashSet<>(Collections.singleton(model.embedding().tokens()));
        for (Linear linear : model.linears().values()) {
            linear.form().matrices().stream()
                    .filter(matrix -> !seen.add(matrix))
                    .forEach(shared::add);
        }
    }

    /** An update would fill a sparse matrix's zeros, and would make two matrices of a shared one. */
    boolean canChange(Packed matrix) {
        return matrix.encoding().equals(matrix.encoding().dense()) && !shared.contains(matrix);
    }

    /** The encoding of a matrix with the update added. */
    Encoding encodingFor(Packed base) {
        Encoding stored = base.encoding().dense();
        roundedAgain |= !(stored instanceof FloatEncoding);
        return rounded(stored);
    }

    Encoding rounded(Encoding stored) {
        return quantization.encoding(stored);
    }

    boolean quantizes() {
        return quantization.bits() != Quantization.KEEP;
    }

    /** Whether an update has gone into a matrix that was quantized already. */
    boolean roundedAgain() {
        return roundedAgain;
    }
}
