package dev.pleat.bench.jmh.paired;

import dev.pleat.compress.Compression;
import dev.pleat.compress.internal.network.InputFiles;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.DeviceNetwork;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** Compresses an image classifier by several recipes, and prints what each saves and loses. */
@Command(
        name = "decompositions",
        mixinStandardHelpOptions = true,
        description = "Print size, latency and agreement for each recipe.")
public final class Decompositions implements Runnable {
    @Parameters(index = "0", description = "An ONNX file that takes pictures.")
    Path model = Path.of("");

    @Parameters(index = "1", description = "A folder of pictures. Half calibrate, and the others measure.")
    Path pictures = Path.of("");

    @Parameters(
            index = "2..*",
            arity = "1..*",
            description = "Each is run with calibration, or without if it starts with !.")
    List<String> recipes = List.of();

    @Option(names = "--pairs")
    int pairs = 11;

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Decompositions()).execute(arguments));
    }

    @Override
    public void run() {
        try (Network dense = Pleat.network(model);
                Stream<Path> files = Files.list(pictures)) {
            String input = dense.inputs().getFirst().name();
            List<Tensor> all = files.sorted()
                    .map(file -> InputFiles.read(file, dense::image))
                    .toList();
            IntFunction<List<Tensor>> half = side -> IntStream.range(0, all.size())
                    .filter(i -> i % 2 == side)
                    .mapToObj(all::get)
                    .toList();
            List<Tensor> measured = half.apply(1);
            int[] classes = measured.stream()
                    .mapToInt(picture -> likeliest(dense, picture))
                    .toArray();
            double multiplies = multiplies(model, all.getFirst());
            System.out.printf(
                    Locale.ROOT,
                    "Dense: %.1f MB, %.0f million multiplies%n%n",
                    dense.weightBytes() / 1e6,
                    multiplies / 1e6);
            System.out.println(
                    "| Recipe | Refitted | MB | Multiplies | ms | Speed ratio | Saving in time | Same class |\n|---|---|--:|--:|--:|--:|--:|--:|");
            Path file = Files.createTempFile("decomposition", ".pleat");
            file.toFile().deleteOnExit();
            for (String recipe : recipes) {
                boolean refitted = !recipe.startsWith("!");
                String steps = recipe.substring(refitted ? 0 : 1);
                Compression.of(model.toString(), steps)
                        .calibrationInputs(half.apply(0).stream()
                                .filter(_ -> refitted)
                                .map(picture -> Map.of(input, picture))
                                .toList())
                        .writeTo(file);
                try (Network small = Pleat.network(file)) {
                    long same = IntStream.range(0, classes.length)
                            .filter(i -> likeliest(small, measured.get(i)) == classes[i])
                            .count();
                    Turns turns = Turns.of(() -> small.run(all.getFirst()), () -> dense.run(all.getFirst()), pairs);
                    double left = multiplies(file, all.getFirst()) / multiplies;
                    System.out.printf(
                            Locale.ROOT,
                            "| `%s` | %s | %.1f | %.2f | %.1f | %.2f | %s | %.0f%% |%n",
                            steps,
                            refitted ? "yes" : "no",
                            small.weightBytes() / 1e6,
                            left,
                            turns.firstMillis(),
                            turns.ratio(),
                            left < 1 ? Math.round(100 * (1 - 1 / turns.ratio()) / (1 - left)) + "%" : "",
                            100.0 * same / classes.length);
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static int likeliest(Network network, Tensor picture) {
        Tensor logits = network.run(picture);
        return IntStream.range(0, logits.size())
                .boxed()
                .max(Comparator.comparingDouble(logits::get))
                .orElseThrow();
    }

    /** Counts what a run asks of its device. */
    private static long multiplies(Path file, Tensor picture) {
        long[] count = {0};
        Device device = Devices.open(Backend.AUTO, 1);
        Device counting = (Device) Proxy.newProxyInstance(
                Device.class.getClassLoader(), new Class<?>[] {Device.class}, (_, method, arguments) -> {
                    Object result = method.invoke(device, arguments);
                    if (method.getName().matches("multiply|convolve")) {
                        for (Product product : arguments[0] instanceof Product[] several
                                ? several
                                : new Product[] {(Product) arguments[0]}) {
                            count[0] += (long) product.output().rows()
                                    * product.weights().rows()
                                    * product.weights().columns();
                        }
                    } else if (method.getName().equals("depthwise")) {
                        count[0] += (long) ((Buffer) arguments[4]).rows() * ((float[]) arguments[2]).length;
                    }
                    return result;
                });
        StoredNetwork stored = NetworkSource.read(file.toString(), LoadOptions.defaults());
        try (Network network = new DeviceNetwork(stored.name(), stored.definition(), counting, stored.memory())) {
            network.run(picture);
        }
        return count[0];
    }
}
