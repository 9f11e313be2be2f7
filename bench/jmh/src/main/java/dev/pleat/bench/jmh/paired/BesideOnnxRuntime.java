package dev.pleat.bench.jmh.paired;

import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.loader.internal.ModelSource;
import dev.pleat.onnxruntime.internal.Session;
import dev.pleat.runtime.Network;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.internal.encoding.EngineEncoder;
import dev.pleat.runtime.internal.network.RandomInputs;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Times MiniLM and a network on Pleat and on ONNX Runtime, taking turns in one process. */
@Command(
        name = "compare-onnxruntime",
        mixinStandardHelpOptions = true,
        description = "Print Pleat's speed beside ONNX Runtime's.")
public final class BesideOnnxRuntime implements Runnable {
    private static final String MINI_LM = "sentence-transformers/all-MiniLM-L6-v2";
    private static final String EXPORTS = "Xenova/all-MiniLM-L6-v2:onnx/";
    private static final int TOKENS = 128;

    @Option(
            names = "--backend",
            description = "vector (default) runs floats. native runs MiniLM at 8 bits, beside int8.")
    Backend backend = Backend.VECTOR;

    @Option(names = "--network", description = "An ONNX file with no external data, to time in place of MiniLM.")
    @Nullable
    Path network;

    @Option(names = "--threads")
    int threads = 2;

    @Option(names = "--pairs")
    int pairs = 15;

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new BesideOnnxRuntime())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .execute(arguments));
    }

    @Override
    public void run() {
        LoadOptions.Builder options = LoadOptions.builder().backend(backend).threads(threads);
        System.out.println("| Model | Pleat (ms) | ONNX Runtime (ms) | Speed ratio |\n|---|--:|--:|--:|");
        if (network != null) {
            try (Network own = Pleat.network(network, options.build());
                    Session peer = peer(network)) {
                Map<String, Tensor> inputs = RandomInputs.of(own.inputs(), 1, 0);
                row(network.toString(), () -> own.run(inputs), () -> peer.run(inputs));
            }
            return;
        }
        boolean rounded = backend == Backend.NATIVE;
        Path export = ModelSource.fetch(EXPORTS + (rounded ? "model_quantized.onnx" : "model.onnx"), (_, _, _) -> {});
        try (TextEncoder own = Pleat.textEncoder(MINI_LM, (rounded ? options.quantize(8) : options).build());
                Session peer = peer(export)) {
            for (int batch : new int[] {1, 32}) {
                Function<LongStream, Tensor> column =
                        values -> Tensor.of(values.limit((long) batch * TOKENS).toArray(), batch, TOKENS);
                Map<String, Tensor> inputs = Map.of(
                        "input_ids",
                        column.apply(new Random(0).longs(0, 30_000)),
                        "attention_mask",
                        column.apply(LongStream.generate(() -> 1)),
                        "token_type_ids",
                        column.apply(LongStream.generate(() -> 0)));
                row(
                        "MiniLM, " + batch + " × " + TOKENS + (rounded ? ", 8 bits" : ""),
                        ((EngineEncoder) own).onRandomTokens(batch, TOKENS),
                        () -> peer.run(inputs));
            }
        }
    }

    private Session peer(Path file) {
        try {
            return new Session(Files.readAllBytes(file), threads, true);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void row(String name, Runnable own, Runnable peer) {
        Turns turns = Turns.of(own, peer, pairs);
        System.out.printf(
                Locale.ROOT, "| %s | %.1f | %.1f | %s |%n", name, turns.firstMillis(), turns.secondMillis(), turns);
    }
}
