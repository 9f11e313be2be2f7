package dev.pleat.runtime.internal.network.ops;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.runtime.internal.network.Node;

/** The window that a convolution's or a pool's attributes give, over images of one shape. */
record Sliding(int[] shape, Window window) {
    private static final int MOST_DIMENSIONS = 3;

    static int[] requireImages(int[] shape) {
        if (shape.length < 3 || Axes.size(shape, 1, shape.length) == 0) {
            throw new PleatException("It takes a batch of images, with channels and then pixels.");
        }
        return shape;
    }

    static Sliding of(Node node, int[] shape) {
        int count = requireImages(shape).length - 2;
        if (count > MOST_DIMENSIONS) {
            throw new PleatException("Images have at most " + MOST_DIMENSIONS + " dimensions.");
        }
        int[] taps = node.integers("kernel_shape", count, 0);
        int[] strides = node.integers("strides", count, 1);
        int[] dilations = node.integers("dilations", count, 1);
        int[] pads = node.integers("pads", 2 * count, 0);
        Window.Axis[] axes = {Window.Axis.POINT, Window.Axis.POINT, Window.Axis.POINT};
        for (int i = 0; i < count; i++) {
            axes[MOST_DIMENSIONS - count + i] =
                    axis(node, shape[2 + i], taps[i], strides[i], dilations[i], pads[i], pads[count + i]);
        }
        return new Sliding(shape, new Window(axes[0], axes[1], axes[2]));
    }

    private static Window.Axis axis(Node node, int inputs, int taps, int stride, int dilation, int before, int after) {
        if (taps < 1 || stride < 1 || dilation < 1 || before < 0 || after < 0) {
            throw new PleatException(
                    "Its kernel, strides and dilations must be positive, and its padding not negative.");
        }
        int reach = Math.multiplyExact(taps - 1, dilation) + 1;
        String rule = node.text("auto_pad", "NOTSET");
        if (rule.startsWith("SAME")) {
            int total = Math.max(0, (Sizes.divideUp(inputs, stride) - 1) * stride + reach - inputs);
            before = rule.equals("SAME_UPPER") ? total / 2 : total - total / 2;
            after = total - before;
        }
        int room = Math.addExact(inputs, Math.addExact(before, after)) - reach;
        boolean ceiling = node.flag("ceil_mode") && rule.equals("NOTSET");
        int outputs = (ceiling ? -Math.floorDiv(-room, stride) : Math.floorDiv(room, stride)) + 1;
        if (ceiling && (outputs - 1) * stride >= inputs + before) {
            outputs--; // no window starts in the padding at the end
        }
        if (ceiling && dilation > 1) {
            // ONNX's tests count a dilated window's overhang as padding. Without dilation, PyTorch and ONNX Runtime do
            // not.
            after += Math.max(0, (outputs - 1) * stride - room);
        }
        if (outputs < 1) {
            throw new PleatException("The image is smaller than its kernel.");
        }
        return new Window.Axis(inputs, outputs, taps, stride, dilation, before, after);
    }

    void requireChannels(int patchValues) {
        if ((long) shape[1] * window.taps() != patchValues) {
            throw new PleatException(
                    "Its weights are for " + patchValues / window.taps() + " channels, not " + shape[1] + ".");
        }
    }

    int[] outputShape(int channels) {
        int[] pixels = {
            window.depth().outputs(), window.height().outputs(), window.width().outputs()
        };
        return Axes.spliced(pixels, 0, MOST_DIMENSIONS + 2 - shape.length, shape[0], channels);
    }
}
