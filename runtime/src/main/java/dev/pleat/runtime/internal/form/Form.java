package dev.pleat.runtime.internal.form;

import dev.pleat.kernels.internal.encoding.Packed;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;

/** The form of a linear map. Forms nest freely and may share parts; {@code toString} describes one for users. */
public sealed interface Form permits Matrix, Chain {
    int inputs();

    int outputs();

    /** Multiply-adds for one token. */
    long multiplies();

    /** The forms that this one is directly made of. */
    List<Form> parts();

    /** This form with each matrix replaced. */
    Form map(UnaryOperator<Packed> replacement);

    /** Every matrix in this form. */
    default List<Packed> matrices() {
        List<Packed> found = new ArrayList<>();
        for (Form part : parts()) {
            found.addAll(part.matrices());
        }
        return found;
    }
}
