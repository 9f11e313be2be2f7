package dev.pleat.loader.internal.family;

import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.loader.internal.family.Family.Trait;
import dev.pleat.loader.internal.family.Storage.Habit;
import dev.pleat.loader.internal.tensor.ModuleFormat;
import dev.pleat.loader.internal.tensor.Weights;
import dev.pleat.loader.internal.tensor.Weights.Orientation;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Rotary;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The modules of one block, or those outside the blocks, by the part they play. It undoes the format's habits. */
final class Modules {
    static final int OUTSIDE_BLOCKS = -1;

    private final Wiring wiring;
    private final Storage storage;
    private final Weights weights;
    private final int block;
    private final Orientation orientation;

    Modules(Wiring wiring, Storage storage, Weights weights, int block) {
        this.wiring = wiring;
        this.storage = storage;
        this.weights = weights;
        this.block = block;
        orientation = block != OUTSIDE_BLOCKS && storage.has(Habit.TRANSPOSED_PROJECTIONS)
                ? Orientation.ROW_PER_INPUT
                : Orientation.ROW_PER_OUTPUT;
    }

    String name(Part part) {
        return storage.module(part, block);
    }

    boolean has(Part... anyOf) {
        return Arrays.stream(anyOf).anyMatch(part -> storage.names(part) && weights.has(name(part)));
    }

    void skip(Part... parts) {
        for (Part part : parts) {
            if (storage.names(part)) {
                String prefix = name(part) + ".";
                weights.skip(tensor -> tensor.startsWith(prefix));
            }
        }
    }

    /** Whether to read a fused matrix instead of its first piece and that piece's fellows. */
    boolean isFused(Part fused, Part firstPiece) {
        return !storage.names(firstPiece) || (has(fused) && !has(firstPiece));
    }

    int outputs(Part part) {
        return weights.outputs(name(part), orientation);
    }

    Linear linear(Part part) {
        return linear(part, 0, outputs(part));
    }

    Linear linear(Part part, int first, int count) {
        return weights.linear(name(part), orientation, count, row -> first + row);
    }

    /** A run of query or key heads, with the rows that turn together half the rotary width apart. */
    Linear heads(Part part, int first, int count, @Nullable Rotary rotary) {
        if (rotary == null || !storage.has(Habit.INTERLEAVED_ROTARY)) {
            return linear(part, first, count);
        }
        int headWidth = wiring.headWidth();
        int pairs = Math.min(headWidth, rotary.width()) / 2;
        return weights.linear(name(part), orientation, count, row -> {
            int within = row % headWidth;
            int stored = within < 2 * pairs ? 2 * (within % pairs) + within / pairs : within;
            return first + row - within + stored;
        });
    }

    /** The map that a checkpoint applies to this block's row of query or key heads, if it has one. */
    @Nullable
    Linear turn(ModuleFormat.Turned heads, int width) {
        String output = name(Part.OUTPUT);
        return weights.turn(output.substring(0, output.lastIndexOf('.')), heads, wiring.headWidth(), width);
    }

    Norm norm(Part part) {
        float[] gain = weights.vector(name(part));
        if (storage.has(Habit.GAIN_LESS_ONE)) {
            for (int i = 0; i < gain.length; i++) {
                gain[i] += 1;
            }
        }
        return wiring.family().has(Trait.LAYER_NORMS)
                ? Norm.layer(gain, weights.bias(name(part)), wiring.epsilon())
                : Norm.rms(gain, wiring.epsilon());
    }

    /** The norm, in a family with the trait. */
    @Nullable
    Norm normIf(Trait trait, Part part) {
        return wiring.family().has(trait) ? norm(part) : null;
    }
}
