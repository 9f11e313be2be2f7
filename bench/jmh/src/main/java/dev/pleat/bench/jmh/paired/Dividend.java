package dev.pleat.bench.jmh.paired;

import static dev.pleat.bench.jmh.paired.Medians.median;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.bench.jmh.Style;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.NestedSize;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Times each compressed form beside the dense model of the same width, turn and turn about in one process. */
@Command(
        name = "bench/dividend",
        mixinStandardHelpOptions = true,
        showDefaultValues = true,
        description = "Prints how much faster each compressed form runs than the dense model, beside what it saves.")
public final class Dividend implements Runnable {
    private static final long WARM_UP_NANOS = 1_500_000_000L;

    @Option(names = "--small", description = "Use the 135M shape instead of the 1B.")
    boolean small;

    @Option(names = "--only", description = "Time the rows whose names and bits, as in '2:4 8', match this pattern.")
    String only = "";

    @Option(names = "--backend")
    Backend backend = Backend.VECTOR;

    @Option(names = "--threads")
    int threads = 2;

    @Option(names = "-p", description = "Tokens in a prompt.")
    int promptTokens = 256;

    @Option(names = "--pairs", description = "Pairs of prompts. 0 leaves prefill out.")
    int pairs = 5;

    @Option(names = "-n", description = "Pairs of decoded tokens.")
    int decodeTokens = 32;

    @Option(
            names = "--nested",
            description = "Time each size of this model beside the whole, in place of the usual rows.")
    Optional<String> nested = Optional.empty();

    private record Row(
            String name,
            int bits,
            ModelShape shape,
            Style style,
            Style table,
            @Nullable NestedSize size) {
        Row(String name, int bits, ModelShape shape, Style style, Style table) {
            this(name, bits, shape, style, table, null);
        }
    }

    private Dividend() {}

    public static void main(String[] arguments) {
        System.exit(new CommandLine(new Dividend())
                .setCaseInsensitiveEnumValuesAllowed(true)
                .execute(arguments));
    }

    private static List<Row> rows(ModelShape shape, int bits) {
        List<Row> rows = new ArrayList<>();
        if (bits == 4) {
            rows.add(new Row("Dense, as a control", bits, shape, Style.DENSE, Style.DENSE));
            rows.add(new Row("Low-rank, 40% removed", bits, shape, Style.LOW_RANK, Style.DENSE));
            rows.add(new Row("25% of blocks dropped", bits, shape.withoutBlocks(0.25), Style.DENSE, Style.DENSE));
            rows.add(new Row(
                    "30% of heads and channels removed",
                    bits, shape.withoutHeadsAndChannels(0.3), Style.DENSE, Style.DENSE));
            for (int percent : new int[] {20, 30, 40}) {
                rows.add(new Row(
                        "Nested, " + percent + "% removed",
                        bits,
                        shape,
                        Style.DENSE,
                        Style.DENSE,
                        shape.nested(percent / 100.0)));
            }
            rows.add(new Row("Run-time rotation", bits, shape, Style.HADAMARD, Style.HADAMARD));
        }
        if (bits < 16) {
            rows.add(new Row("Rank-16 adapter", bits, shape, Style.ADAPTER, Style.DENSE));
        }
        rows.add(new Row("2:4", bits, shape, Style.TWO_OF_FOUR, Style.DENSE));
        if (bits == 8) {
            rows.add(new Row("Unstructured 50%", bits, shape, Style.SPARSE_50, Style.DENSE));
            rows.add(new Row("Unstructured 70%", bits, shape, Style.SPARSE_70, Style.DENSE));
            rows.add(new Row("Sparse plus low-rank", bits, shape, Style.SPARSE_PLUS_LOW_RANK, Style.DENSE));
        }
        return rows;
    }

    @Override
    public void run() {
        ModelShape shape = small ? ModelShape.SMALL : ModelShape.BILLION;
        Pattern wanted = Pattern.compile(only);
        System.out.println("| Form | Bits | Bytes ratio | Decode speed-up | Share of ratio | Multiplies ratio"
                + " | Prefill speed-up | Dense decode, prefill (tokens/s) |");
        System.out.println("|---|--:|--:|--:|--:|--:|--:|--:|");
        nested.ifPresent(this::compareSizes);
        for (int bits : nested.isPresent() ? new int[0] : new int[] {4, 8, 16}) {
            for (Row row : rows(shape, bits)) {
                if (wanted.matcher(row.name() + " " + bits).find()) {
                    compare(row, shape);
                }
            }
        }
        System.out.printf(
                Locale.ROOT,
                "%nMedians of %d alternating pairs of decoded tokens and %d of %d-token prompts, on %d threads with %s.%n",
                decodeTokens,
                pairs,
                promptTokens,
                threads,
                Devices.kernels(backend).description());
    }

    private static Transformer build(Row row, RandomWeights weights) {
        return row.shape().build(weights, RandomWeights.dense(row.bits()), row.style(), row.table());
    }

    /**
     * Where a form only adds to dense matrices, the dense model is those very matrices. Otherwise it is made anew each
     * time, since one that has lain in memory for longer can read slower.
     */
    private static Transformer denseBeside(Transformer model, Row row, ModelShape shape, RandomWeights weights) {
        return row.style() == Style.ADAPTER || row.style() == Style.HADAMARD
                ? model.mapLinears(
                        (name, linear) -> Linear.of(linear.form().matrices().get(0), linear.bias()))
                : build(new Row("Dense", row.bits(), shape, Style.DENSE, Style.DENSE), weights);
    }

    private TimedModel open(Transformer transformer) {
        TimedModel model = new TimedModel(transformer, backend, threads);
        // The first round does the compiling, and its time does not count.
        model.prefill(16);
        model.decode(0);
        for (long spent = 0; spent < WARM_UP_NANOS; ) {
            spent += model.prefill(16) + model.decode(0);
        }
        return model;
    }

    private void compare(Row row, ModelShape shape) {
        try (RandomWeights weights = new RandomWeights()) {
            Transformer model = build(row, weights);
            if (row.size() == null) {
                compare(row.name(), row.bits(), model, denseBeside(model, row, shape, weights));
            } else {
                compare(row.name(), row.bits(), row.size().cut(model), model);
            }
        }
    }

    private void compareSizes(String model) {
        try (StoredModel stored = OpenModel.read(model, LoadOptions.defaults())) {
            Transformer whole = stored.transformer();
            int bits = Geometry.of(whole.head().form().matrices().getLast().encoding())
                    .valueBits();
            stored.sizes().forEach(size -> compare("--removed " + size.removed(), bits, size.cut(whole), whole));
        }
    }

    private void compare(String name, int bits, Transformer compressed, Transformer plain) {
        try (TimedModel model = open(compressed);
                TimedModel dense = open(plain)) {
            long[] denseDecode = new long[decodeTokens];
            long[] densePrefill = new long[pairs];
            double decode = median(decodeTokens, i -> {
                denseDecode[i] = dense.decode(i);
                return (double) denseDecode[i] / model.decode(i);
            });
            double prefill = median(pairs, i -> {
                densePrefill[i] = dense.prefill(promptTokens);
                return (double) densePrefill[i] / model.prefill(promptTokens);
            });
            double bytes = (double) dense.bytes() / model.bytes();
            System.out.printf(
                    Locale.ROOT,
                    "| %s | %d | %.2f | **%.2f** | %.0f%% | %.2f | **%.2f** | %.1f, %.0f |%n",
                    name,
                    bits,
                    bytes,
                    decode,
                    100 * decode / bytes,
                    (double) dense.multiplies() / model.multiplies(),
                    prefill,
                    median(decodeTokens, i -> 1e9 / denseDecode[i]),
                    median(pairs, i -> 1e9 * promptTokens / densePrefill[i]));
        }
    }
}
