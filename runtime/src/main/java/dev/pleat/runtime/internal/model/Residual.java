package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A sublayer and the rule that joins it to the hidden state: {@code afterSum(h + after(sublayer(before(h))))}. Most
 * models have only {@code before}.
 */
public record Residual<S extends Sublayer>(
        @Nullable Norm before,
        S sublayer,
        @Nullable Norm after,
        @Nullable Norm afterSum) {
    public Residual {
        Widths.match("the norm before a sublayer", before, sublayer.width());
        Widths.match("the norm after a sublayer", after, sublayer.width());
        Widths.match("the norm after a residual sum", afterSum, sublayer.width());
    }

    public static <S extends Sublayer> Residual<S> preNorm(Norm norm, S sublayer) {
        return new Residual<>(norm, sublayer, null, null);
    }

    /** The same rule around another sublayer. */
    public Residual<S> around(S sublayer) {
        return new Residual<>(before, sublayer, after, afterSum);
    }

    List<Norm> norms() {
        return Stream.concat(Stream.of(before, after, afterSum), sublayer.norms())
                .filter(Objects::nonNull)
                .collect(Collectors.toList());
    }

    void apply(Pass pass, Buffer hidden) {
        Device device = pass.device();
        Buffer input = hidden;
        if (before != null) {
            input = pass.input();
            device.normalize(hidden, before, input);
        }
        join(device, hidden, sublayer.apply(pass, input));
    }

    void join(Device device, Buffer hidden, Buffer update) {
        if (after != null) {
            device.normalize(update, after, update);
        }
        device.add(hidden, update);
        if (afterSum != null) {
            device.normalize(hidden, afterSum, hidden);
        }
    }
}
