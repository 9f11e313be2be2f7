package dev.pleat.cli;

import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Show each layer's form, bytes and kernel.")
final class InspectCommand extends ModelCommand {
    record Result(String architecture, int contextLength, long weightBytes, String backend, List<Layer> layers) {}

    @Option(names = "--verify", order = 1, description = "Check a .pleat file's checksums, which reads all of it.")
    boolean verify;

    InspectCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        requireUsage(!(verify && noVerify), "--verify cannot go with --no-verify");
        try (LanguageModel model = load(source, loadOptions().verifyChecksums(verify))) {
            Result result = new Result(
                    model.architecture(),
                    model.contextLength(),
                    model.weightBytes(),
                    model.backend().id(),
                    model.layers());
            if (json) {
                console.json(result);
            } else {
                console.print(layers(result) + "\n" + summary(result, model));
            }
            if (verify) {
                console.note(
                        "No damage was found. A .pleat file's checksums cover its weights; other formats have none.");
            }
        }
    }

    private static Table layers(Result result) {
        Table table = new Table(1, 2, 3).row("Layer", "Inputs", "Outputs", "Bytes", "Form", "Kernel");
        for (Layer layer : result.layers()) {
            table.row(
                    layer.name(),
                    Figures.whole(layer.inputs()),
                    Figures.whole(layer.outputs()),
                    Figures.whole(layer.bytes()),
                    layer.form(),
                    layer.kernel());
        }
        return table;
    }

    private static Table summary(Result result, LanguageModel model) {
        long multiplies = result.layers().stream().mapToLong(Layer::multiplies).sum();
        return new Table()
                .row("Architecture", result.architecture())
                .row("Context", Figures.whole(result.contextLength()) + " tokens")
                .row("Weights", Figures.megabytes(result.weightBytes()))
                .row("Multiplies", Figures.whole(multiplies) + " a token")
                .row("Tokenizer", model.hasTokenizer() ? "yes" : "none")
                .row("Chat template", model.hasChatTemplate() ? "yes" : "none")
                .row("Backend", result.backend());
    }
}
