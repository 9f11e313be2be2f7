package dev.pleat.bench.jmh.paired;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.bench.jmh.EncodingBenchmark;
import dev.pleat.bench.jmh.Inputs;
import dev.pleat.bench.jmh.OneSpan;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.TwoOfFour;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;

/** A small piece of work for each Vector API kernel, which stays in cache and so is bound by arithmetic. */
final class KernelCases {
    private static final int WIDTH = 1024;
    private static final int ROWS = 128;
    private static final int PROMPT = 48;
    private static final int POSITIONS = 256;

    private final RandomWeights weights = new RandomWeights();
    private final Map<String, Supplier<Runnable>> cases = new LinkedHashMap<>();

    private KernelCases() {}

    /** Each case by name, to be set up when it is wanted. Their memory lasts as long as the process. */
    static Map<String, Supplier<Runnable>> all() {
        KernelCases all = new KernelCases();
        for (String name : "f32 f16 bf16 fp8 q8_0 q7_0 q6_k q5_0 q5_k q4_0 q4_k iq4_nl q3_k q2_k".split(" ", -1)) {
            all.addProducts(name, EncodingBenchmark.named(name), 0);
        }
        for (String name : "q4_0 q8_0 f16".split(" ", -1)) {
            all.addProducts("2:4 " + name, new TwoOfFour(EncodingBenchmark.named(name)), 0);
            all.addProducts("sparse " + name, new Bitmask(EncodingBenchmark.named(name)), 0.7);
        }
        for (CacheEncoding cache : CacheEncoding.values()) {
            String name = cache.name().toLowerCase(Locale.ROOT) + " cache";
            all.cases.put(name + ", decode", () -> all.attention(cache, 1));
            all.cases.put(name + ", prefill", () -> all.attention(cache, PROMPT));
        }
        all.addRows();
        return all.cases;
    }

    private void addProducts(String name, Encoding encoding, double zeros) {
        for (int tokens : new int[] {1, PROMPT}) {
            cases.put(name + (tokens == 1 ? ", decode" : ", prefill"), () -> {
                Device device = Devices.open(Backend.VECTOR, 1);
                Buffer input = Inputs.gaussian(device, tokens, WIDTH);
                Product[] products = {
                    new Product(
                            input,
                            weights.matrix(ROWS, WIDTH, encoding, zeros).packed(),
                            null,
                            device.newBuffer(),
                            false)
                };
                return () -> device.multiply(products);
            });
        }
    }

    private Runnable attention(CacheEncoding encoding, int tokens) {
        Device device = Devices.open(Backend.VECTOR, 1, encoding);
        Heads heads = Heads.grouped(64, 4, 1, 0.125f, 0);
        KeyValueCache cache = device.newCache(heads);
        Buffer output = device.newBuffer();
        Buffer earlier = Inputs.gaussian(device, POSITIONS, 64);
        device.attend(
                Inputs.gaussian(device, POSITIONS, 256),
                earlier,
                earlier,
                heads,
                new OneSpan(cache, 0, POSITIONS),
                output);
        Buffer queries = Inputs.gaussian(device, tokens, 256);
        Buffer keys = Inputs.gaussian(device, tokens, 64);
        Spans spans = new OneSpan(cache, POSITIONS, tokens);
        return () -> device.attend(queries, keys, keys, heads, spans, output);
    }

    private void addRows() {
        Device device = Devices.open(Backend.VECTOR, 1);
        Buffer input = Inputs.gaussian(device, 4, WIDTH);
        Buffer output = Inputs.gaussian(device, 4, WIDTH);
        Buffer angles = Inputs.gaussian(device, 4, 64);
        int[] rows = {0, 1, 2, 3};
        Norm norm = Norm.rms(weights.signs(WIDTH), 1e-5f);
        cases.put("norm", () -> () -> device.normalize(input, norm, output));
        cases.put("hadamard", () -> () -> device.hadamard(input, WIDTH, output));
        cases.put("rotary", () -> () -> {
            device.select(input, rows, output);
            device.rotate(output, 64, angles);
        });
        for (Activation activation : Activation.values()) {
            cases.put(activation.name().toLowerCase(Locale.ROOT), () -> () -> {
                device.select(input, rows, output);
                device.activate(output, activation, input);
            });
        }
    }
}
