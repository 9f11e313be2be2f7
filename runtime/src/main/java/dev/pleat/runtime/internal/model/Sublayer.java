package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.runtime.internal.form.Linear;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What a block adds to the hidden state. */
public sealed interface Sublayer permits Attention, Mlp {
    /** The width of the hidden state that it reads and writes. */
    int width();

    /** The norms inside it, absent ones as null. */
    Stream<@Nullable Norm> norms();

    /** The map that gives its result. */
    Linear last();

    /** The input of the last map. */
    Buffer inner(Pass pass, Buffer input);

    /** The result, in a buffer of the pass that the next sublayer may reuse. */
    default Buffer apply(Pass pass, Buffer input) {
        return pass.project(inner(pass, input), last());
    }
}
