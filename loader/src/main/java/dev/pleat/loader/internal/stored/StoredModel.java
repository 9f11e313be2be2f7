package dev.pleat.loader.internal.stored;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;

/**
 * A model as any format stores it, on no device yet.
 *
 * @param name what to call it in messages
 * @param memory holds the weights
 * @param sizes the smaller models within it
 */
public record StoredModel(
        String name, Transformer transformer, TextParts text, Origin origin, Memory memory, List<NestedSize> sizes)
        implements AutoCloseable {
    public StoredModel(String name, Transformer transformer, TextParts text, Origin origin, Memory memory) {
        this(name, transformer, text, origin, memory, Collections.emptyList());
    }

    /** The size that removes this share, which takes over the memory. */
    public StoredModel cut(double removed) {
        for (NestedSize size : sizes) {
            if (size.removed() == removed) {
                Origin later = origin.then("removed(" + removed + ")");
                return new StoredModel(name, size.cut(transformer), text, later, memory);
            }
        }
        throw new PleatException(name
                + (sizes.isEmpty()
                        ? " has only one size. Give it more with: python -m pleat_torch gisp"
                        : " has no size with " + removed + " removed. Choose one of " + removedShares() + "."));
    }

    public List<Double> removedShares() {
        return sizes.stream().map(NestedSize::removed).collect(Collectors.toList());
    }

    @Override
    public void close() {
        memory.close();
    }
}
