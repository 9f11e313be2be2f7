package dev.pleat.runtime.internal.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Diagonals;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import java.util.List;
import java.util.function.IntFunction;
import org.junit.jupiter.api.Test;

class FingerprintTest {
    private static final int WIDTH = 4;

    @Test
    void coversTheFactorsOfDiagonals() {
        assertTellsApart(n -> new Diagonals(WIDTH, WIDTH, new float[] {1, 1, 1, n}));
    }

    @Test
    void coversTheOrderOfAxes() {
        assertTellsApart(n -> new Along(new int[] {2, 2}, new int[] {n, 1 - n}, Hadamard.of(2)));
    }

    @Test
    void coversWhatIsAppliedAlongAnAxis() {
        assertTellsApart(n -> Along.last(2, new Diagonal(new float[] {1, n})));
    }

    @Test
    void coversEveryBlock() {
        assertTellsApart(n -> new Blocks(List.of(Hadamard.of(2), new Diagonal(new float[] {1, n}))));
        assertTellsApart(n -> new Blocks(List.of(Hadamard.of(2), new Hadamard(2, 1 + n))));
    }

    /** The function makes a new form each time, and different ones for 0 and 1. */
    private static void assertTellsApart(IntFunction<Form> form) {
        assertThat(fingerprint(form.apply(0)))
                .isEqualTo(fingerprint(form.apply(0)))
                .isNotEqualTo(fingerprint(form.apply(1)));
    }

    private static String fingerprint(Form up) {
        try (Memory memory = Platform.current().openMemory()) {
            Packed zeros = Packed.over(
                    new Packed.Shape(WIDTH, WIDTH, FloatEncoding.F32), (offset, bytes) -> memory.allocate(bytes));
            Linear dense = Linear.of(zeros, null);
            Mlp mlp = new Mlp(null, Linear.of(up), dense, Activation.RELU);
            Block block = new Block(null, new Residual<>(null, mlp, null, null));
            Transformer model =
                    new Transformer("test", new Embedding(zeros, 1, null, null, 0), List.of(block), null, dense, 1);
            try (Engine engine = new Engine(model, Devices.open(Backend.PORTABLE, 1), 1)) {
                return engine.base().fingerprint();
            }
        }
    }
}
