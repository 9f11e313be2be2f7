package dev.pleat.compress.internal.calibration;

import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps what a sublayer's last map reads in each window, so that finishing the sublayer need not run its other maps
 * again. Windows that do not fit in the allowance are simply computed twice.
 */
final class InnerValues {
    private static final long ALLOWED_FLOATS =
            Math.min(512 << 20, Runtime.getRuntime().maxMemory() / 8) / Float.BYTES;

    /** Reused from one sublayer to the next, so an array may be longer than its values. */
    private final List<float[]> arrays = new ArrayList<>();

    private List<@Nullable Object> cause = List.of();
    private int length;
    private int kept;

    /** Forgets the values unless this sublayer would give the same ones. */
    void expect(Residual<?> residual) {
        List<@Nullable Object> wanted = switch (residual.sublayer()) {
            case Mlp mlp -> Arrays.asList(residual.before(), mlp.gate(), mlp.up(), mlp.activation());
            case Attention attention ->
                Arrays.asList(
                        residual.before(),
                        attention.query(),
                        attention.key(),
                        attention.value(),
                        attention.heads(),
                        attention.queryNorm(),
                        attention.keyNorm(),
                        attention.rotary(),
                        attention.queryTurn(),
                        attention.keyTurn());
        };
        kept = wanted.equals(cause) ? kept : 0;
        cause = wanted;
    }

    /** For when the hidden states change. */
    void forget() {
        kept = 0;
    }

    float @Nullable [] of(int window) {
        return window < kept ? arrays.get(window) : null;
    }

    /** Windows are offered in order. */
    void offer(int window, float[] values) {
        if (values.length > length) {
            length = values.length;
            arrays.clear();
        }
        if (window == arrays.size() && (window + 1L) * length <= ALLOWED_FLOATS) {
            arrays.add(new float[length]);
        }
        if (window == kept && window < arrays.size()) {
            System.arraycopy(values, 0, arrays.get(kept++), 0, values.length);
        }
    }
}
