package dev.pleat.compress.internal.steps;

import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.form.Sum;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;

/**
 * Quantizes the input of every matrix in the blocks. Roundings of one input are equal, so it is computed once for the
 * query, key and value, and once for the gate and up projections.
 *
 * @param groupSize how many values of a token share a scale, at most
 */
record RoundedActivations(int bits, int groupSize) {

    Transformer apply(Transformer model) {
        return model.mapLinears((name, linear) -> name.startsWith("blocks.") && !name.endsWith("Turn")
                ? linear.withForm(rounded(linear.form()))
                : linear);
    }

    private Form rounded(Form form) {
        List<Form> parts = inTurn(form);
        return Chain.inTurn(parts);
    }

    /** A rounding that was there gives way to the new one. */
    private List<Form> inTurn(Form form) {
        return switch (form) {
            case Matrix _ ->
                List.of(
                        new Rounded(
                                form.inputs(), ActivationRounding.dynamic(bits, Math.min(groupSize, form.inputs()))),
                        form);
            case Chain chain ->
                chain.parts().stream()
                        .filter(part -> !(part instanceof Rounded))
                        .flatMap(part -> inTurn(part).stream())
                        .toList();
            case Sum sum ->
                List.of(new Sum(sum.parts().stream().map(this::rounded).toList()));
            default -> List.of(form);
        };
    }
}
