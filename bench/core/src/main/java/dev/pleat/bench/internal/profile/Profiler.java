package dev.pleat.bench.internal.profile;

import dev.pleat.bench.KernelProfile;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.Supplier;

/** Measures a {@link KernelProfile}. */
public final class Profiler {
    private static final int WIDTH = 2048;
    private static final int PROMPT = 48;

    /** A prompt is bound by arithmetic, so a smaller matrix serves. */
    private static final int PROMPT_ROWS = 256;

    private static final int ROUNDS = 21;

    /** The portable kernels take long enough over each product. */
    private static final int FEW_ROUNDS = 5;

    /** Overheads are small differences, so they get as many rounds as fill about this long. */
    private static final double OVERHEAD_SECONDS = 3;

    private static final Encoding USUAL = RandomWeights.dense(4);

    private final WeightPool pool;
    private final RandomWeights weights;
    private final Supplier<Device> devices;
    private final List<Runnable> works = new ArrayList<>();
    private final List<Runnable> closers = new ArrayList<>();

    private Profiler(WeightPool pool, RandomWeights weights, Supplier<Device> devices) {
        this.pool = pool;
        this.weights = weights;
        this.devices = devices;
    }

    /** Two sizes of group tell what any other costs. */
    private static List<Encoding> encodings() {
        List<Encoding> encodings = new ArrayList<>(Arrays.asList(FloatEncoding.BF16, FloatEncoding.F16));
        for (int group : new int[] {32, 128}) {
            for (int bits : new int[] {8, 6, 5, 4, 3}) {
                encodings.add(IntegerEncoding.symmetric(bits, group));
            }
            encodings.add(IntegerEncoding.nonLinear(group));
        }

        encodings.add(IntegerEncoding.oneLevel(2, 128, FloatEncoding.F16, IntegerEncoding.Offset.MINIMUM));
        encodings.add(new TwoOfFour(RandomWeights.dense(8)));
        encodings.add(new TwoOfFour(USUAL));
        encodings.add(new Bitmask(RandomWeights.dense(8)));
        return encodings;
    }

    public static KernelProfile measure(Backend backend, int threads) {
        try (WeightPool pool = new WeightPool();
                RandomWeights weights = new RandomWeights()) {
            return new Profiler(pool, weights, () -> Devices.open(backend, threads)).measure(threads);
        }
    }

    private KernelProfile measure(int threads) {
        try (Device device = devices.get()) {
            List<KernelProfile.Speed> speeds = speeds(device.backend());
            double rate = speeds.get(encodings().indexOf(USUAL)).decodeWeightsPerSecond();
            return new KernelProfile(1, device.backend().id(), device.description(), threads, speeds, overheads(rate));
        } finally {
            closers.forEach(Runnable::run);
        }
    }

    private List<KernelProfile.Speed> speeds(Backend backend) {
        List<Encoding> encodings = encodings();
        List<double[]> rounds = new ArrayList<>();
        for (Encoding encoding : encodings) {
            addProducts(encoding);
            if (backend == Backend.GPU) { // which has a copy of every matrix until it is closed
                Collections.addAll(rounds, time(ROUNDS));
            }
        }
        Collections.addAll(rounds, time(backend == Backend.PORTABLE ? FEW_ROUNDS : ROUNDS));
        List<KernelProfile.Speed> speeds = new ArrayList<>();
        for (int i = 0; i < encodings.size(); i++) {
            speeds.add(new KernelProfile.Speed(
                    encodings.get(i).toString(),
                    WIDTH * WIDTH / Turns.median(rounds.get(2 * i)),
                    PROMPT * PROMPT_ROWS * WIDTH / Turns.median(rounds.get(2 * i + 1))));
        }
        return speeds;
    }

    /** What whole models take beyond their weights at this rate, which is that of the product that they take turns with. */
    private KernelProfile.Overheads overheads(double rate) {
        addProducts(USUAL);
        works.remove(1);
        List<Long> sizes = new ArrayList<>();
        for (StandIn.Style style : StandIn.Style.values()) {
            StandIn model = new StandIn(pool, USUAL, style, devices.get());
            works.add(model);
            closers.add(model::close);
            sizes.add(model.weights());
        }
        double[][] rounds =
                time((int) Math.max(3, Math.min(60, OVERHEAD_SECONDS * rate / sizes.get(0) / works.size())));
        double plain = Turns.ratio(rounds[1], rounds[0]) * WIDTH * WIDTH / rate;
        double[] rest = new double[sizes.size()];
        Arrays.setAll(
                rest, i -> (plain * Turns.ratio(rounds[i + 1], rounds[1]) - sizes.get(i) / rate) / StandIn.BLOCKS);
        return new KernelProfile.Overheads(
                Math.max(0, rest[0]) / 2,
                Math.max(0, rest[1] - rest[0]) / 2,
                Math.max(0, rest[2] - rest[0]) / StandIn.MAPS_IN_A_BLOCK);
    }

    private double[][] time(int rounds) {
        double[][] seconds = Turns.seconds(works, rounds);
        closers.forEach(Runnable::run);
        closers.clear();
        works.clear();
        return seconds;
    }

    private void addProducts(Encoding encoding) {
        Device device = devices.get();
        closers.add(device::close);
        Packed masked = encoding instanceof Bitmask
                ? weights.matrix(WIDTH, WIDTH, encoding, 0.7).packed()
                : null;
        List<Packed> copies = new ArrayList<>();
        do {
            copies.add(masked != null ? weights.copy(masked) : pool.matrix(WIDTH, WIDTH, encoding));
        } while ((copies.size() + 1) * copies.get(0).bytes() <= WeightPool.BYTES);
        Packed small = masked != null
                ? weights.matrix(PROMPT_ROWS, WIDTH, encoding, 0.7).packed()
                : pool.matrix(PROMPT_ROWS, WIDTH, encoding);
        works.add(products(device, copies, 1, 1));
        works.add(products(device, Collections.singletonList(small), PROMPT, 0));
    }

    /** Each run multiplies by the next of the matrices. */
    private Runnable products(Device device, List<Packed> matrices, int tokens, int generated) {
        Buffer input = device.newBuffer();
        Buffer output = device.newBuffer();
        input.reshape(tokens, generated, WIDTH);
        float[] token = weights.signs(WIDTH);
        for (int row = 0; row < tokens; row++) {
            device.write(token, input, row);
        }
        float[] result = new float[matrices.get(0).rows()];
        int[] next = {0};
        Runnable product = () -> {
            device.begin();
            try {
                next[0] = (next[0] + 1) % matrices.size();
                device.multiply(new Product[] {new Product(input, matrices.get(next[0]), null, output, false)});
                device.read(output, 0, result); // a GPU has only queued the product until then
            } finally {
                device.end();
            }
        };
        if (device.backend() == Backend.GPU) {
            matrices.forEach(unused -> product.run());
        }
        return product;
    }
}
