package dev.pleat.cli;

import dev.pleat.compress.Compression;
import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.RecipeException;
import dev.pleat.loader.LoadOptions;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Compress a model into a .pleat file.")
final class CompressCommand extends SourceCommand {
    @Option(
            names = {"-o", "--output"},
            order = 1,
            required = true,
            paramLabel = "FILE",
            description = "The .pleat file to write. Required.")
    String output = "";

    @Option(
            names = "--recipe",
            order = 2,
            paramLabel = "STEPS",
            description = "Steps to apply in order, such as 'quantize(4)'. Required without --adapter or --drop.")
    @Nullable
    String recipe;

    @Option(
            names = "--calibration",
            order = 3,
            paramLabel = "FILE",
            description = "UTF-8 text to measure the result on. Default: a built-in page.")
    @Nullable
    String calibration;

    @Option(
            names = "--adapter",
            order = 4,
            paramLabel = "PATH",
            description = "First merge a LoRA adapter: a PEFT folder or a Hugging Face id.")
    @Nullable
    String adapter;

    @Option(names = "--drop", order = 5, paramLabel = "FILE", description = "First apply an EvoPress drop list.")
    @Nullable
    Path dropList;

    CompressCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        LoadOptions options = deviceOptions().build();
        Compression compression = parse().backend(options.backend()).threads(options.threads());
        compression = adapter == null ? compression : compression.mergedAdapter(adapter);
        compression = dropList == null ? compression : compression.dropList(dropList);
        if (calibration != null) {
            compression = compression.evaluationText(TextInput.read(calibration, console));
        }
        CompressionResult result;
        try (Downloads downloads = new Downloads(console);
                Stages stages = new Stages(console)) {
            result = compression
                    .downloadListener(downloads)
                    .progressListener(stages)
                    .writeTo(Path.of(output));
        }
        if (json) {
            console.json(result);
            return;
        }
        Double kl = result.kl();
        console.print(new Table()
                .row("File", output)
                .row("Size", Figures.megabytes(result.fileBytes()))
                .row("Weights", Figures.megabytes(result.weightBytes()))
                .row("KL divergence", kl == null ? "unknown without a tokenizer" : Figures.decimal(kl, 6) + " nats")
                .row("Time", Figures.decimal(result.seconds(), 1) + " s")
                .toString());
    }

    private Compression parse() {
        requireUsage(recipe != null || adapter != null || dropList != null, "Give --recipe, --adapter or --drop");
        try {
            return recipe == null ? Compression.of(source) : Compression.of(source, recipe);
        } catch (RecipeException mistake) {
            throw wrongUsage(String.valueOf(mistake.getMessage()));
        }
    }
}
