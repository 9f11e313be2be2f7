package dev.pleat.runtime.internal.form;

import static org.assertj.core.api.Assertions.assertThat;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** What a plan asks of the device. A dispatch is noted as the row counts of its matrices. */
class PlannerTest {
    private final Memory memory = Platform.current().openMemory();

    @AfterEach
    void free() {
        memory.close();
    }

    private Matrix matrix(int rows, int columns) {
        return new Matrix(Packed.fromWords(
                memory, new Packed.Shape(rows, columns, FloatEncoding.F32), 1, () -> (row, words) -> {}));
    }

    private static List<String> operations(Form... forms) {
        List<String> calls = new ArrayList<>();
        Device recorder = (Device) Proxy.newProxyInstance(
                Device.class.getClassLoader(), new Class<?>[] {Device.class}, (proxy, method, arguments) -> {
                    calls.add(
                            arguments[0] instanceof Product[] products
                                    ? Arrays.stream(products)
                                            .map(product -> product.weights().rows())
                                            .toList()
                                            .toString()
                                    : method.getName());
                    return null;
                });
        try (Device device = Devices.open(Backend.PORTABLE, 1)) {
            List<Linear> linears =
                    Arrays.stream(forms).map(form -> new Linear(form, null)).toList();
            new Projection(device.newBuffer(), linears, slot -> device.newBuffer()).run(recorder);
        }
        return calls;
    }

    @Test
    void aSharedFactorIsMultipliedOnce() {
        Packed basis = matrix(5, 32).packed();
        assertThat(operations(
                        Chain.of(new Matrix(basis), matrix(10, 5)),
                        Chain.of(new Matrix(basis), matrix(11, 5)),
                        Chain.of(matrix(6, 32), matrix(12, 6))))
                .containsExactly("[5, 6]", "[10, 11, 12]");
    }

    @Test
    void sharedTransformsRunOnceHoweverTheyAreNested() {
        float[] signs = new float[32];
        Supplier<Form> turn = () -> Chain.of(new Diagonal(signs), Hadamard.of(32));
        Form rounded = new Rounded(32, ActivationRounding.dynamic(4, 32));
        assertThat(operations(
                        Chain.of(turn.get(), rounded, matrix(10, 32)),
                        Chain.of(new Diagonal(signs), Chain.of(Hadamard.of(32), rounded, matrix(11, 32))),
                        Sum.of(
                                Chain.of(turn.get(), rounded, matrix(12, 32)),
                                Chain.of(turn.get(), rounded, matrix(3, 32), matrix(12, 3)))))
                .containsExactly("affine", "hadamard", "round", "[10, 11, 12, 3]", "[12]");
    }

    @Test
    void sparsePlusLowRankTakesTwoDispatchesAndNoAddition() {
        assertThat(operations(Sum.of(matrix(10, 32), Chain.of(matrix(3, 32), matrix(10, 3)))))
                .containsExactly("[10, 3]", "[10]");
    }

    @Test
    void aFactorOfAnotherInputIsMultipliedAgain() {
        Matrix square = matrix(32, 32);
        assertThat(operations(Chain.of(square, square, matrix(10, 32)))).containsExactly("[32]", "[32]", "[10]");
    }
}
