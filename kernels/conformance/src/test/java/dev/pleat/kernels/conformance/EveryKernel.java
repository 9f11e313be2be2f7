package dev.pleat.kernels.conformance;

import dev.pleat.kernels.internal.device.Accelerator;
import dev.pleat.kernels.internal.device.Accelerators;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.ActivationRounding;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Clamp;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KernelTime;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Streams;
import dev.pleat.kernels.internal.device.Walk;
import dev.pleat.kernels.internal.device.Window;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;

/**
 * Launches each GPU kernel on ragged shapes, for Oclgrind to watch, and prints the names of those that ran. Its arguments
 * are the families to run: {@code products}, {@code rows}, {@code images} and {@code attention}.
 */
final class EveryKernel {
    private final Accelerator gpu = Accelerators.named("");
    private final Random random = new Random(5);

    private EveryKernel() {}

    public static void main(String[] families) {
        EveryKernel all = new EveryKernel();
        for (String family : families) {
            switch (family) {
                case "products" -> Target.OPENCL.encodings().forEach(all::products);
                case "rows" -> all.run(CacheEncoding.F16, all::rows);
                case "images" -> all.run(CacheEncoding.F16, all::images);
                default -> List.of(CacheEncoding.values()).forEach(cache -> all.run(cache, all::attention));
            }
        }
    }

    private void run(CacheEncoding cache, Consumer<Device> work) {
        try (Device device = gpu.open(1, cache)) {
            for (KernelTime time : device.profile(() -> work.accept(device))) {
                System.out.println("ran " + time.kernel());
            }
        }
    }

    /** A buffer with no room beyond its rows, so that a stray access leaves it. */
    private Buffer values(Device device, int rows, int generated, int width) {
        Buffer buffer = device.newBuffer();
        buffer.reshape(rows, generated, width);
        for (int row = 0; row < rows; row++) {
            device.write(floats(width), buffer, row);
        }
        return buffer;
    }

    private float[] floats(int count) {
        return Rows.gaussian(1, count, random)[0];
    }

    private void products(Encoding encoding) {
        try (Memory memory = Platform.current().openMemory()) {
            Packed matrix =
                    KnownMatrix.random(memory, encoding, 17, 290, false, random).packed();
            run(CacheEncoding.F16, device -> {
                Buffer output = values(device, 3, 2, 17);
                device.multiply(
                        new Product[] {new Product(values(device, 3, 2, 290), matrix, floats(17), output, true)});
                device.gather(matrix, new int[] {16, 0}, values(device, 2, 0, 290));
            });
        }
    }

    private void rows(Device device) {
        Buffer input = values(device, 3, 1, 384);
        device.normalize(input, new Norm(floats(96), floats(96), 0.01f, true), input);
        device.select(input, new int[] {2, 0}, values(device, 2, 0, 384));
        device.permute(input, random.ints(70, 0, 384).toArray(), device.newBuffer());
        device.regroup(input, 24, device.newBuffer());
        device.add(input, values(device, 3, 1, 384));
        device.clamp(input, new Clamp(2, 1, -1, 3));
        device.affine(input, floats(384), floats(384), input);
        device.activate(input, Activation.SILU, values(device, 3, 1, 384));
        device.rotate(input, 96, values(device, 3, 1, 80));
        device.hadamard(input, 128, input);
        Streams streams = new Streams(3, 2);
        Buffer weights = device.newBuffer();
        device.weighStreams(values(device, 3, 1, streams.logits()), streams, weights);
        device.readStreams(input, streams, weights, device.newBuffer());
        device.writeStreams(values(device, 3, 1, 64), streams, weights, input);
        device.round(input, new ActivationRounding(ActivationRounding.Levels.ASYMMETRIC, 8, 100, 0, 0), input);
    }

    private void images(Device device) {
        Window window = new Window(
                Window.Axis.POINT, new Window.Axis(3, 2, 3, 2, 1, 1, 0), new Window.Axis(4, 3, 2, 1, 3, 2, 0));
        Buffer input = values(device, 24, 0, 5);
        device.patches(input, window, device.newBuffer());
        device.depthwise(input, window, floats(30), floats(5), device.newBuffer());
        device.pool(input, window, Window.Pooling.MEAN, device.newBuffer());
        device.copy(input, Walk.ofColumns(1, 4, 60), 24, values(device, 24, 0, 64));
    }

    /** A prompt that crosses a page, and then generated tokens that cross a segment. */
    private void attention(Device device) {
        Heads heads = Heads.grouped(6, 2, 1, 0.5f, 5);
        KeyValueCache cache = device.newCache(heads);
        for (int[] span : new int[][] {{0, 3}, {62, 66}, {254, 258}}) {
            int count = span[1] - span[0];
            device.attend(
                    values(device, count, span[0] > 200 ? count : 0, 12),
                    values(device, count, 0, 6),
                    values(device, count, 0, 6),
                    heads,
                    new OneSpan(cache, span[0], span[1]),
                    device.newBuffer());
        }
    }
}
