package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.ElementTypes;
import dev.pleat.runtime.internal.network.Fusions;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Integers;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.IntUnaryOperator;

/** ONNX's linear quantization of activations. Quantized weights are packed as they are, by {@link Constant}. */
final class Quantizing {
    private Quantizing() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept("QuantizeLinear", Quantizing::quantize);
        operators.accept(
                "DequantizeLinear",
                call -> call.output(Constant.dequantized(
                                call.node(),
                                Constant.of(call.tensor(0)),
                                Constant.of(call.tensor(1)),
                                call.has(2) ? Constant.of(call.tensor(2)) : null)
                        .tensor()));
        operators.accept(Fusions.ROUND, call -> {
            ActivationRounding rounding = new ActivationRounding(
                    ActivationRounding.Levels.ASYMMETRIC,
                    Byte.SIZE,
                    Packed.MAX_COLUMNS,
                    call.node().real("scale", 0),
                    call.node().integer("zero", 0));
            call.change(buffer -> call.device().round(buffer, rounding, buffer));
        });
    }

    private static void quantize(Call call) {
        Tensor input = call.tensor(0);
        float[] scales = call.tensor(1).floats();
        Tensor zeros = call.has(2) ? call.tensor(2) : null;
        int named = call.node().integer("output_dtype", 0);
        Tensor.Type type = zeros != null ? zeros.type() : named == 0 ? Tensor.Type.UINT8 : ElementTypes.required(named);
        IntUnaryOperator group =
                Constant.groups(call.node(), input.shape(), call.value(1).shape());
        call.output(Axes.integers(type, input.shape(), i -> {
            int k = group.applyAsInt(i);
            double code = Math.rint((float) input.get(i) / scales[k]) + (zeros == null ? 0 : zeros.get(k));
            return Math.max(Integers.least(type), Math.min(Integers.greatest(type), (long) code));
        }));
    }
}
