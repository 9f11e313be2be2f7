package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Collections;
import java.util.List;
import java.util.function.UnaryOperator;

/** One packed matrix. */
public record Matrix(Packed packed) implements Form {
    public Matrix {
        if (packed.shape().layout() != Packed.Layout.STRIPS) {
            throw new PleatException("The table " + packed + " is stored for look-up and cannot be multiplied.");
        }
    }

    @Override
    public int inputs() {
        return packed.columns();
    }

    @Override
    public int outputs() {
        return packed.rows();
    }

    @Override
    public long multiplies() {
        return (long) inputs() * outputs();
    }

    @Override
    public Form map(UnaryOperator<Packed> replacement) {
        return new Matrix(replacement.apply(packed));
    }

    @Override
    public List<Packed> matrices() {
        return Collections.singletonList(packed);
    }

    @Override
    public String toString() {
        return packed.encoding().toString();
    }
}
