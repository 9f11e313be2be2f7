package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.runtime.internal.form.Linear;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A sublayer and the rule that joins it to the hidden state: {@code afterSum(h + after(sublayer(before(h))))}. Most
 * models have only {@code before}.
 *
 * @param connection takes the place of the sum, in a model with several streams
 */
public record Residual<S extends Sublayer>(
        @Nullable Norm before,
        S sublayer,
        @Nullable Norm after,
        @Nullable Norm afterSum,
        @Nullable Connection connection) {
    public Residual {
        Widths.match("the norm before a sublayer", before, sublayer.width());
        Widths.match("the norm after a sublayer", after, sublayer.width());
        Widths.match("the norm after a residual sum", afterSum, sublayer.width());
        if (connection != null) {
            long streams = (long) connection.streams().count() * sublayer.width();
            Widths.match("a connection's input", connection.gates().inputs(), "the row of streams", streams);
            if (afterSum != null) {
                throw new PleatException("Streams have no residual sum to normalize. Leave out afterSum.");
            }
        }
    }

    public Residual(@Nullable Norm before, S sublayer, @Nullable Norm after, @Nullable Norm afterSum) {
        this(before, sublayer, after, afterSum, null);
    }

    public static <S extends Sublayer> Residual<S> preNorm(Norm norm, S sublayer) {
        return new Residual<>(norm, sublayer, null, null);
    }

    /** The same rule around another sublayer. */
    public Residual<S> around(S sublayer) {
        return new Residual<>(before, sublayer, after, afterSum, connection);
    }

    Residual<S> mapGates(UnaryOperator<Linear> replacement) {
        return connection == null
                ? this
                : new Residual<>(
                        before,
                        sublayer,
                        after,
                        afterSum,
                        new Connection(connection.streams(), connection.norm(), replacement.apply(connection.gates())));
    }

    int streams() {
        return connection == null ? 1 : connection.streams().count();
    }

    List<Norm> norms() {
        return Stream.concat(
                        Stream.of(before, after, afterSum, connection == null ? null : connection.norm()),
                        sublayer.norms())
                .filter(Objects::nonNull)
                .collect(Collectors.toList());
    }

    void apply(Pass pass, Buffer hidden) {
        Buffer input = connection == null ? hidden : connection.read(pass, hidden);
        if (before != null) {
            pass.device().normalize(input, before, pass.input());
            input = pass.input();
        }
        join(pass, hidden, sublayer.apply(pass, input));
    }

    void join(Pass pass, Buffer hidden, Buffer update) {
        Device device = pass.device();
        if (after != null) {
            device.normalize(update, after, update);
        }
        if (connection != null) {
            connection.write(pass, update, hidden);
        } else {
            device.add(hidden, update);
        }
        if (afterSum != null) {
            device.normalize(hidden, afterSum, hidden);
        }
    }
}
