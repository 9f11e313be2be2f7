package dev.pleat.runtime.internal.model;

import dev.pleat.runtime.internal.form.Linear;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;

/** Attention and then an MLP. Either may have been dropped. A memory comes before both. */
public record Block(
        @Nullable Residual<Attention> attention,
        @Nullable Residual<Mlp> mlp,
        @Nullable NgramMemory memory) {
    public Block(@Nullable Residual<Attention> attention, @Nullable Residual<Mlp> mlp) {
        this(attention, mlp, null);
    }

    int streams() {
        return Math.max(attention == null ? 1 : attention.streams(), mlp == null ? 1 : mlp.streams());
    }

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
        NgramMemory mapped = memory == null ? null : memory.mapLinears(replacement);
        return new Block(
                attention == null
                        ? null
                        : attention
                                .mapGates(gates -> replacement.apply("attention.streams", gates))
                                .around(attention.sublayer().mapLinears(replacement)),
                mlp == null
                        ? null
                        : mlp.mapGates(gates -> replacement.apply("mlp.streams", gates))
                                .around(mlp.sublayer().mapLinears(replacement)),
                mapped);
    }
}
