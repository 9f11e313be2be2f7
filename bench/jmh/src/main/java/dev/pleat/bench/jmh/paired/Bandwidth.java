package dev.pleat.bench.jmh.paired;

import static dev.pleat.bench.jmh.paired.Medians.median;
import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.bench.jmh.Style;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ToIntFunction;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Times decoding beside a plain read of the very same weights, turn and turn about. */
@Command(
        name = "bench/bandwidth",
        mixinStandardHelpOptions = true,
        showDefaultValues = true,
        description = "Prints the share of the memory's read bandwidth that decoding reaches at the 1B shape.")
public final class Bandwidth implements Runnable {
    private static final int PIECE_BYTES = 4_000_000;
    private static final long WARM_UP_NANOS = 3_000_000_000L;

    @Option(names = "--backend")
    Backend backend = Backend.NATIVE;

    @Option(names = "--threads")
    int threads = 2;

    @Option(names = "-n", description = "Pairs of a token and a read.")
    int pairs = 48;

    /** Keeps the compiler from leaving the reads out. */
    private final LongAdder checksum = new LongAdder();

    private Bandwidth() {}

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Bandwidth())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .execute(arguments));
    }

    @Override
    public void run() {
        System.out.println("| Bits | Plain read (GB/s) | Decode (GB/s) | Share |\n|--:|--:|--:|--:|");
        for (int bits : new int[] {4, 8}) {
            try (RandomWeights weights = new RandomWeights()) {
                compare(bits, ModelShape.BILLION.build(weights, RandomWeights.dense(bits), Style.DENSE, Style.DENSE));
            }
        }
        System.out.printf(
                Locale.ROOT,
                "%nMedians of %d alternating pairs on %d threads with %s.%n",
                pairs,
                threads,
                Devices.kernels(backend).description());
    }

    private void compare(int bits, Transformer transformer) {
        List<ByteBuffer> pieces = new ArrayList<>();
        transformer.matrices().stream()
                .flatMap(matrix -> matrix.slabs().stream())
                .forEach(slab -> {
                    for (int at = 0; at < slab.limit(); at += PIECE_BYTES) {
                        pieces.add(slab.slice(at, Math.min(PIECE_BYTES, slab.limit() - at)));
                    }
                });
        try (TimedModel model = new TimedModel(transformer, backend, threads)) {
            for (long spent = -model.decode(0); spent < WARM_UP_NANOS; ) {
                spent += model.decode(0)
                        + read(pieces, Bandwidth::touchInOrder)
                        + read(pieces, Bandwidth::touchInQuarters);
            }
            double[] inOrder = new double[pairs];
            double[] decodes = new double[pairs];
            double[] inQuarters = new double[pairs];
            for (int i = 0; i < pairs; i++) {
                inOrder[i] = (double) model.bytes() / read(pieces, Bandwidth::touchInOrder);
                decodes[i] = (double) model.bytes() / model.decode(i);
                inQuarters[i] = (double) model.bytes() / read(pieces, Bandwidth::touchInQuarters);
            }
            // Some processors read fastest from one stream of addresses, and some from several. The better of
            // each round's two would count noise as bandwidth.
            double[] reads = median(pairs, i -> inOrder[i] / inQuarters[i]) > 1 ? inOrder : inQuarters;
            double share = median(pairs, i -> decodes[i] / reads[i]);
            System.out.printf(
                    Locale.ROOT,
                    "| %d | %.1f | %.1f | **%.0f%%** |%n",
                    bits,
                    median(pairs, i -> reads[i]),
                    median(pairs, i -> decodes[i]),
                    100 * share);
        }
    }

    /** The nanoseconds to fetch every line, with as little else to do as can be. */
    private long read(List<ByteBuffer> pieces, ToIntFunction<ByteBuffer> touch) {
        long start = System.nanoTime();
        ThreadPool.shared().run(threads, pieces.size(), (i, _) -> checksum.add(touch.applyAsInt(pieces.get(i))));
        return System.nanoTime() - start;
    }

    private static int touchInOrder(ByteBuffer piece) {
        int sum = 0;
        for (int at = 0; at < piece.limit(); at += LINE_BYTES) {
            sum += piece.get(at);
        }
        return sum;
    }

    private static int touchInQuarters(ByteBuffer piece) {
        int quarter = piece.limit() / 4;
        int sum = 0;
        for (int at = 0; at < quarter; at += LINE_BYTES) {
            sum += piece.get(at) + piece.get(quarter + at) + piece.get(2 * quarter + at) + piece.get(3 * quarter + at);
        }
        return sum;
    }
}
