package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Collections;
import java.util.List;

/** A stored square matrix, applied to each run of as many values. Compression steps leave it as it is. */
public record Rotation(Packed block, int width) implements Form {
    public Rotation {
        if (block.rows() != block.columns() || block.shape().layout() != Packed.Layout.STRIPS) {
            throw new PleatException("A rotation is a square matrix, not " + block + ".");
        }
        if (width < 1 || width % block.rows() != 0) {
            throw new PleatException("A rotation of " + block.rows() + " values does not divide " + width + ".");
        }
    }

    @Override
    public int inputs() {
        return width;
    }

    @Override
    public int outputs() {
        return width;
    }

    @Override
    public long multiplies() {
        return (long) width * block.rows();
    }

    @Override
    public List<Packed> matrices() {
        return Collections.singletonList(block);
    }

    @Override
    public String toString() {
        return "rotation/" + block.rows() + " " + block.encoding();
    }
}
