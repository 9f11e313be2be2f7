package dev.pleat.cli.internal.commands;

import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;

/** Finds pairs of factors that take more multiplies than the matrix that they stand for. */
final class BreakEven {
    private BreakEven() {}

    /** A shared factor is left out, since it may pay for itself among the layers that use it. */
    static Optional<String> warning(Transformer model) {
        List<Packed> uses = new ArrayList<>(List.of(model.embedding().tokens()));
        model.linears().values().forEach(linear -> uses.addAll(linear.form().matrices()));
        List<String> costly = new ArrayList<>();
        model.linears().forEach((name, linear) -> {
            Form form = linear.form();
            long breakEven = (long) form.inputs() * form.outputs() / (form.inputs() + form.outputs());
            if (isPairOfFactors(form)
                    && rank(form) > breakEven
                    && form.matrices().stream().allMatch(factor -> Collections.frequency(uses, factor) == 1)) {
                costly.add(name + " has rank " + rank(form) + " and breaks even at " + breakEven
                        + ", so it takes more multiplies than one dense matrix.");
            }
        });
        String others = costly.size() > 1 ? " Layers like it: " + (costly.size() - 1) + " more." : "";
        return costly.stream().findFirst().map(first -> first + others + " Use a lower rank, or keep it dense.");
    }

    private static boolean isPairOfFactors(Form form) {
        return form instanceof Chain
                && form.parts().size() == 2
                && form.parts().stream().allMatch(Matrix.class::isInstance);
    }

    private static int rank(Form factors) {
        return factors.parts().getFirst().outputs();
    }
}
