package dev.pleat.cli.internal.commands;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.NetworkSource;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.map.ModelMap;
import dev.pleat.loader.internal.map.Totals;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Layers;
import dev.pleat.runtime.internal.network.DeviceNetwork;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Show each layer's form, bytes, multiplies and kernel.")
final class InspectCommand extends ModelCommand {
    record Result(
            String architecture,
            int contextLength,
            long weightBytes,
            long multiplies,
            Layer.Dense dense,
            String backend,
            List<Layer> layers,
            List<Double> sizes) {}

    @Option(names = "--verify", order = 1, description = "Check a .pleat file's checksums, which reads all of it.")
    boolean verify;

    @Option(
            names = "--html",
            order = 2,
            paramLabel = "FILE",
            description = "Draw the model in a self-contained web page, in place of the table.")
    @Nullable
    String html;

    InspectCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        requireUsage(!(verify && noVerify), "--verify cannot go with --no-verify");
        requireUsage(
                html == null || html.matches("(?i).*\\.html?") || !Files.exists(Path.of(html)),
                "--html would replace " + html + ", which is not a web page. Choose a name that ends in .html");
        if (backend == Backend.AUTO && gpu.isEmpty() && gpuLayers.isEmpty()) {
            gpuLayers = Optional.of(0); // a GPU's trial would upload every weight
        }
        try (PendingFile page = html == null ? null : PendingFile.create(Path.of(html))) {
            Findings found = showingDownloads(
                    loadOptions().verifyChecksums(verify),
                    options -> NetworkSource.names(source, options.downloadListener())
                            ? network(options)
                            : transformer(options));
            Result result = found.result();
            if (page != null) {
                page.commit(
                        UTF_8.encode(new ModelMap(title(found.name()), result.architecture(), result.layers()).page()));
            }
            if (json) {
                console.json(result);
            } else if (page != null) {
                console.print(found.summary().row("Map", page.target().toString()));
            } else {
                console.print(layers(result) + "\n" + found.summary());
            }
            if (verify) {
                console.note(
                        "No damage was found. A .pleat file's checksums cover its weights; other formats have none.");
            }
        }
    }

    private record Findings(String name, Result result, Table summary) {}

    private Findings transformer(LoadOptions options) {
        try (OpenModel model = OpenModel.open(source, options)) {
            Engine engine = model.engine();
            BreakEven.warning(engine.transformer()).ifPresent(console::warn);
            Result result = result(
                    engine.transformer().architecture(),
                    engine.contextLength(),
                    engine.transformer().weightBytes(),
                    engine.device().backend(),
                    Layers.of(engine),
                    model.stored().removedShares());
            return new Findings(model.stored().name(), result, summary(result, model));
        }
    }

    private Findings network(LoadOptions options) {
        try (DeviceNetwork network = NetworkSource.open(source, options)) {
            Result result = result("network", 0, network.weightBytes(), network.backend(), network.layers(), List.of());
            Table summary = new Table();
            network.inputs().forEach(input -> summary.row("Input", input.toString()));
            network.outputs().forEach(output -> summary.row("Output", output.toString()));
            summary.row("Weights", Figures.megabytes(result.weightBytes()))
                    .row("Takes pictures", network.definition().images() != null ? "yes" : "no")
                    .row("Backend", result.backend());
            return new Findings(network.name(), result, summary);
        }
    }

    private static Result result(
            String architecture,
            int contextLength,
            long bytes,
            Backend backend,
            List<Layer> layers,
            List<Double> sizes) {
        Totals totals = Totals.of(layers);
        return new Result(
                architecture, contextLength, bytes, totals.multiplies(), totals.dense(), backend.id(), layers, sizes);
    }

    /** A page is for showing to others, who need not see the folders that lead to a file. */
    private String title(String name) {
        File file = new File(source);
        return file.isFile() ? file.getName() : name;
    }

    private static Table layers(Result result) {
        Table table = new Table(1, 2, 3, 4).row("Layer", "Inputs", "Outputs", "Bytes", "Multiplies", "Form", "Kernel");
        for (Layer layer : result.layers()) {
            table.row(
                    layer.name(),
                    Figures.whole(layer.inputs()),
                    Figures.whole(layer.outputs()),
                    Figures.whole(layer.bytes()),
                    Figures.whole(layer.multiplies()),
                    layer.form(),
                    layer.kernel());
        }
        return table;
    }

    private static Table summary(Result result, OpenModel model) {
        Layer.Dense dense = result.dense();
        return new Table()
                .row("Architecture", result.architecture())
                .row("Context", Figures.whole(result.contextLength()) + " tokens")
                .row(
                        "Weights",
                        Figures.megabytes(result.weightBytes()) + share(result.weightBytes(), dense.bytes())
                                + Figures.megabytes(dense.bytes()) + " dense at the same width"
                                + share(result.weightBytes(), 2 * dense.parameters())
                                + Figures.megabytes(2 * dense.parameters()) + " at 16 bits")
                .row(
                        "Multiplies",
                        Figures.whole(result.multiplies()) + " a token" + share(result.multiplies(), dense.multiplies())
                                + Figures.whole(dense.multiplies()) + " dense")
                .row("Dropped", dropped(result.layers()))
                .row("Nested sizes", result.sizes().isEmpty() ? "none" : "--removed " + result.sizes())
                .row("Tokenizer", model.stored().text().tokenizer() != null ? "yes" : "none")
                .row("Chat template", model.stored().text().chatTemplate() != null ? "yes" : "none")
                .row("Backend", result.backend());
    }

    private static String share(long part, long whole) {
        return "; " + Figures.decimal(100.0 * part / whole, 0) + "% of ";
    }

    private static String dropped(List<Layer> layers) {
        List<String> names = layers.stream()
                .filter(layer -> layer.parts().isEmpty())
                .map(Layer::name)
                .toList();
        return names.isEmpty() ? "nothing" : String.join(", ", names);
    }
}
