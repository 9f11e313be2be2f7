package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Linear;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/**
 * Turns token ids into the first hidden states: {@code projection(tokens[id] × scale) + positions[position]}.
 *
 * @param positionOffset the row of {@code positions} that position 0 uses
 */
public record Embedding(
        Packed tokens,
        float scale,
        @Nullable Linear projection,
        @Nullable Packed positions,
        int positionOffset) {
    public Embedding {
        if (projection != null) {
            Widths.match("the embedding's projection", projection.inputs(), "the token table", tokens.columns());
        }
        if (positions != null) {
            int width = projection == null ? tokens.columns() : projection.outputs();
            Widths.match("the position table", positions.columns(), "the embedding", width);
        }
        if (positionOffset < 0 || !Float.isFinite(scale)) {
            throw new PleatException("An embedding cannot have scale " + scale + " and offset " + positionOffset + ".");
        }
    }

    public int width() {
        return projection == null ? tokens.columns() : projection.outputs();
    }

    public Embedding withTokens(Packed tokens) {
        return new Embedding(tokens, scale, projection, positions, positionOffset);
    }

    int maxPositions() {
        return positions == null ? Integer.MAX_VALUE : positions.rows() - positionOffset;
    }

    Embedding mapLinears(BiFunction<String, Linear, Linear> replacement) {
        return projection == null
                ? this
                : new Embedding(
                        tokens,
                        scale,
                        replacement.apply("embedding.projection", projection),
                        positions,
                        positionOffset);
    }

    void apply(Pass pass, Buffer hidden) {
        Device device = pass.device();
        Buffer looked = pass.shaped(projection == null ? hidden : pass.input(), tokens.columns());
        device.gather(tokens, pass.tokens(), looked);
        if (scale != 1) {
            device.scale(looked, scale);
        }
        if (projection != null) {
            device.select(pass.project(looked, projection), pass.rows(0, looked.rows()), pass.shaped(hidden, width()));
        }
        if (positions != null) {
            device.gather(positions, pass.positions(positionOffset), pass.shaped(pass.input(), width()));
            device.add(hidden, pass.input());
        }
    }
}
