package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.network.Call;
import dev.pleat.runtime.internal.network.Fusions;
import dev.pleat.runtime.internal.network.Machine;
import dev.pleat.runtime.internal.network.Node;
import dev.pleat.runtime.internal.network.Value;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** Convolutions and pools, of one to three dimensions. */
final class Convolutions {
    private Convolutions() {}

    static void addTo(BiConsumer<String, Consumer<Call>> operators) {
        operators.accept("Conv", Products::withPackedWeights);
        operators.accept(Node.CONV, Convolutions::convolve);
        operators.accept(Node.DEPTHWISE, Convolutions::depthwise);
        operators.accept("MaxPool", Convolutions::maximum);
        operators.accept(
                "AveragePool",
                call -> pool(
                        call,
                        call.node().flag("count_include_pad") ? Window.Pooling.PADDED_MEAN : Window.Pooling.MEAN));
        operators.accept("GlobalAveragePool", call -> poolWhole(call, Window.Pooling.MEAN, onePixel(call)));
        operators.accept("GlobalMaxPool", call -> poolWhole(call, Window.Pooling.MAX, onePixel(call)));
    }

    /** A second input is added to the result, before any activation. */
    private static void convolve(Call call) {
        Machine machine = call.machine();
        Linear linear = call.node().get(Node.WEIGHTS, Linear.class);
        Sliding sliding = Sliding.of(call.node(), call.value(0).shape());
        sliding.requireChannels(linear.inputs());
        int[] shape = sliding.outputShape(linear.outputs());
        if (shape[0] == 0) {
            call.output(Axes.zeros(
                    Tensor.Type.FLOAT,
                    call.has(1) ? Axes.broadcast(shape, call.value(1).shape()) : shape));
            return;
        }
        Activation activation = call.node().has(Fusions.ACTIVATION)
                ? Activation.valueOf(call.node().text(Fusions.ACTIVATION, ""))
                : null;
        Buffer input = machine.place(call.value(0), Value.Layout.PIXELS);
        boolean accumulates = call.has(1) && Arrays.equals(call.value(1).shape(), shape);
        if (linear.form() instanceof Matrix matrix && (accumulates || !call.has(1))) {
            Buffer output = accumulates ? call.own(1, Value.Layout.PIXELS) : machine.lend();
            call.device()
                    .convolve(
                            new Product(input, matrix.packed(), linear.bias(), output, accumulates),
                            sliding.window(),
                            activation);
            call.output(0, new Value(output, Value.Layout.PIXELS, shape));
            return;
        }
        Buffer output;
        if (sliding.window().isPointwise()) {
            output = machine.apply(linear, input);
        } else {
            Buffer patches = machine.lend();
            call.device().patches(input, sliding.window(), patches);
            output = machine.apply(linear, patches);
            machine.takeBack(patches);
        }
        if (call.has(1)) {
            int[] wider = Axes.broadcast(shape, call.value(1).shape());
            if (!Arrays.equals(wider, shape)) {
                Value narrow = new Value(output, Value.Layout.PIXELS, shape);
                output = machine.arranged(narrow, wider, Value.Layout.PIXELS);
                machine.drop(narrow);
                shape = wider;
            }
            Arithmetic.combine(machine, output, shape, Value.Layout.PIXELS, call.value(1), false);
        }
        if (activation != null) {
            call.device().activate(output, activation, null);
        }
        call.output(0, new Value(output, Value.Layout.PIXELS, shape));
    }

    private static void depthwise(Call call) {
        Tensor weights = call.node().get(Node.WEIGHTS, Tensor.class);
        int channels = weights.shape()[1];
        float[] bias = call.node().has("bias")
                ? call.node().get("bias", Tensor.class).reshaped(channels).floats()
                : null;
        Sliding sliding = Sliding.of(call.node(), call.value(0).shape());
        sliding.requireChannels(weights.size());
        float[] taps = weights.reshaped(sliding.window().taps(), channels).floats();
        slide(
                call,
                sliding.outputShape(channels),
                (input, output) -> call.device().depthwise(input, sliding.window(), taps, bias, output));
    }

    /** Outputs what an operation makes of the first input's pixels. A batch may be empty, and a buffer may not. */
    private static void slide(Call call, int[] shape, BiConsumer<Buffer, Buffer> operation) {
        if (shape[0] == 0) {
            call.output(Axes.zeros(Tensor.Type.FLOAT, shape));
            return;
        }
        Buffer output = call.machine().lend();
        operation.accept(call.machine().place(call.value(0), Value.Layout.PIXELS), output);
        call.output(0, new Value(output, Value.Layout.PIXELS, shape));
    }

    private static void pool(Call call, Window.Pooling pooling) {
        int[] shape = call.value(0).shape();
        Sliding sliding = Sliding.of(call.node(), shape);
        slide(
                call,
                sliding.outputShape(shape[1]),
                (input, output) -> call.device().pool(input, sliding.window(), pooling, output));
    }

    private static int[] onePixel(Call call) {
        int[] shape = call.value(0).shape();
        Arrays.fill(shape, 2, shape.length, 1);
        return shape;
    }

    static void poolWhole(Call call, Window.Pooling pooling, int[] result) {
        int[] shape = Sliding.requireImages(call.value(0).shape());
        slide(
                call,
                result,
                (input, output) ->
                        call.device().pool(input, Window.whole(Axes.size(shape, 2, shape.length)), pooling, output));
    }

    private static void maximum(Call call) {
        if (call.value(0).type() == Tensor.Type.FLOAT && !call.wants(1)) {
            pool(call, Window.Pooling.MAX);
            return;
        }
        Tensor input = call.tensor(0);
        int[] from = input.shape();
        Sliding sliding = Sliding.of(call.node(), from);
        Window window = sliding.window();
        int[] shape = sliding.outputShape(from[1]);
        int[] sources = new int[window.taps()];
        int[] places = new int[Shapes.sizeOf(shape)];
        for (int i = 0; i < places.length; i++) {
            window.sources(i, sources); // each channel counts as an image
            places[i] = Arrays.stream(sources)
                    .filter(source -> source >= 0)
                    .reduce((best, next) -> input.get(next) > input.get(best) ? next : best)
                    .orElse(-1);
        }
        call.output(Axes.take(input, places, shape));
        int[] pixels = Arrays.copyOfRange(from, 2, from.length);
        int[] strides = Axes.strides(pixels);
        int[] renumbered = Axes.places(
                pixels,
                (axis, index) ->
                        index * (call.node().flag("storage_order") ? Axes.size(pixels, 0, axis) : strides[axis]));
        call.output(
                1,
                Axes.integers(
                        Tensor.Type.INT64,
                        shape,
                        i -> places[i] - places[i] % window.inputs() + renumbered[places[i] % window.inputs()]));
    }
}
