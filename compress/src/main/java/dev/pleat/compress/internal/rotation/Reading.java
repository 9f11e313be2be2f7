package dev.pleat.compress.internal.rotation;

import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How the linear maps that share an input get it once it is rotated.
 *
 * @param norm replaces the norm that came before them
 * @param atRunTime applied to the norm's output, once for all of them
 * @param undo takes the result back to the old input, less {@code shift}; it is folded into their matrices
 * @param shift folded into their biases
 */
@SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
record Reading(@Nullable Norm norm, List<Form> atRunTime, List<Form> undo, float @Nullable [] shift) {

    /** Of values that arrive turned. The norm's gain and bias move into the maps, so that it commutes with the turn. */
    static Reading turned(@Nullable Norm norm, Turn turn) {
        if (norm == null) {
            return new Reading(null, List.of(), turn.inverse(), null);
        }
        float[] ones = new float[norm.width()];
        Arrays.fill(ones, 1);
        return new Reading(
                new Norm(ones, null, norm.epsilon(), norm.centred()),
                List.of(),
                Folding.join(turn.inverse(), List.of(new Diagonal(norm.gain()))),
                norm.bias());
    }

    /**
     * Of values that are turned at run time, by factors such as random signs and then the fast transform. A norm takes
     * the factors into its gain.
     */
    static Reading turning(@Nullable Norm norm, Diagonal factors) {
        Form fast = Hadamard.of(factors.inputs());
        List<Form> undo = List.of(fast, reciprocal(factors));
        if (norm == null) {
            return new Reading(null, List.of(factors, fast), undo, null);
        }
        float[] bias = norm.bias();
        Norm scaled = new Norm(
                VectorMap.times(norm.gain(), factors.factors()),
                bias == null ? null : VectorMap.times(bias, factors.factors()),
                norm.epsilon(),
                norm.centred());
        return new Reading(scaled, List.of(fast), undo, null);
    }

    /** Signs give the same instance, by which {@link Folding} knows a matrix that it has done. */
    private static Diagonal reciprocal(Diagonal diagonal) {
        float[] reciprocals = new float[diagonal.inputs()];
        for (int i = 0; i < reciprocals.length; i++) {
            reciprocals[i] = 1 / diagonal.factors()[i];
        }
        return Arrays.equals(reciprocals, diagonal.factors()) ? diagonal : new Diagonal(reciprocals);
    }

    /** As {@link #turning}, of values that have been given their signs already. */
    static Reading signed(Diagonal signs) {
        Form fast = Hadamard.of(signs.inputs());
        return new Reading(null, List.of(fast), List.of(fast, signs), null);
    }

    static Reading unchanged(@Nullable Norm norm) {
        return new Reading(norm, List.of(), List.of(), null);
    }

    /** The map that reads in this way, and applies {@code after} to what it gave before. */
    Linear rewrite(Linear linear, List<Form> after, Folding folding) {
        float[] bias = linear.bias();
        if (shift != null) {
            float[] moved = VectorMap.of(List.of(linear.form())).apply(shift);
            bias = bias == null ? moved : VectorMap.plus(bias, moved);
        }
        return new Linear(
                Folding.chain(Folding.join(atRunTime, folding.fold(undo, linear.form(), after))),
                bias == null ? null : VectorMap.of(after).apply(bias));
    }
}
