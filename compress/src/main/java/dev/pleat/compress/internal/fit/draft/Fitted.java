package dev.pleat.compress.internal.fit.draft;

import dev.pleat.compress.internal.method.Forms;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import org.jspecify.annotations.Nullable;

/**
 * What takes a site's place. It is not simply a form, since a table that is only looked up cannot be one.
 *
 * @param whole null if it is the one matrix alone
 */
public record Fitted(Packed first, @Nullable Form whole) {
    static Fitted of(Packed matrix) {
        return new Fitted(matrix, null);
    }

    static Fitted of(Form form) {
        return new Fitted(form.matrices().getFirst(), form);
    }

    public Form form() {
        return whole != null ? whole : Packer.form(first);
    }

    /** The map with this in place of a matrix. */
    public Linear replace(Packed stored, Linear linear) {
        return !linear.form().matrices().contains(stored)
                ? linear
                : linear.withForm(
                        whole == null
                                ? linear.form().map(matrix -> matrix.equals(stored) ? first : matrix)
                                : Forms.mapLeaves(
                                        linear.form(), leaf -> leaf.matrices().contains(stored) ? whole : leaf));
    }
}
