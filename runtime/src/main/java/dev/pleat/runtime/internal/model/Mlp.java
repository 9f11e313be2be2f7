package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.runtime.internal.form.Linear;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** {@code down(activation(gate(x)) × up(x))}, or without a gate {@code down(activation(up(x)))}. */
public record Mlp(@Nullable Linear gate, Linear up, Linear down, Activation activation) implements Sublayer {
    public Mlp {
        Widths.match("the MLP's up projection", up.outputs(), "the down projection's input", down.inputs());
        Widths.match("the MLP's input", up.inputs(), "its output", down.outputs());
        if (gate != null) {
            Widths.match("the MLP's gate", gate.outputs(), "its up projection", up.outputs());
            Widths.match("the gate's input", gate.inputs(), "the up projection's", up.inputs());
        }
    }

    @Override
    public int width() {
        return down.outputs();
    }

    @Override
    public Stream<@Nullable Norm> norms() {
        return Stream.empty();
    }

    Mlp mapLinears(BiFunction<String, Linear, Linear> replacement) {
        return new Mlp(
                gate == null ? null : replacement.apply("mlp.gate", gate),
                replacement.apply("mlp.up", up),
                replacement.apply("mlp.down", down),
                activation);
    }

    @Override
    public Linear last() {
        return down;
    }

    @Override
    public Buffer inner(Pass pass, Buffer input) {
        Buffer[] inner = gate == null ? pass.project(input, up, null, null) : pass.project(input, gate, up, null);
        pass.device().activate(inner[0], activation, gate == null ? null : inner[1]);
        return inner[0];
    }
}
