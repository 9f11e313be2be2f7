package dev.pleat.runtime.internal.model;

import dev.pleat.runtime.internal.form.Linear;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Attention and then an MLP. Either may have been dropped. */
public record Block(
        @Nullable Residual<Attention> attention, @Nullable Residual<Mlp> mlp) {
    public List<Residual<?>> residuals() {
        List<Residual<?>> present = new ArrayList<>();
        if (attention != null) {
            present.add(attention);
        }
        if (mlp != null) {
            present.add(mlp);
        }
        return present;
    }

    Block mapLinears(BiFunction<String, Linear, Linear> replacement) {
        return new Block(
                attention == null ? null : attention.around(attention.sublayer().mapLinears(replacement)),
                mlp == null ? null : mlp.around(mlp.sublayer().mapLinears(replacement)));
    }
}
