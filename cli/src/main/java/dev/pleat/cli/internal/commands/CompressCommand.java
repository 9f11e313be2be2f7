package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Figures;
import dev.pleat.cli.internal.console.Table;
import dev.pleat.compress.Compression;
import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.RecipeException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(description = "Compress a model into a .pleat file.")
final class CompressCommand extends CalibratingCommand {
    @Option(
            names = {"-o", "--output"},
            order = 1,
            required = true,
            paramLabel = "FILE",
            description = "The .pleat file to write, or for squeeze a folder. Required.")
    String output = "";

    @Option(
            names = "--recipe",
            order = 2,
            paramLabel = "STEPS",
            description = "Steps to apply in order, such as 'rotate gptq(4)'. Required without --adapter or --drop.")
    @Nullable
    String recipe;

    CompressCommand(Console console) {
        super(console);
    }

    @Override
    void execute() {
        CompressionResult result = run(parse(), compression -> compression.writeTo(Path.of(output)));
        if (json) {
            console.json(result);
            return;
        }
        Table table = new Table().row("File", output).row("Size", Figures.megabytes(result.fileBytes()));
        String verdict = result.damaged() ? ": badly damaged" : "";
        Double energy = result.retainedEnergy();
        Double kl = result.kl();
        Double cosine = result.cosine();
        Double perplexity = result.perplexity();
        Double speed = result.decodeTokensPerSecond();
        Double speedup = result.speedup();
        if (energy != null) {
            table.row("Energy kept", Figures.decimal(100 * energy, 1) + "%" + verdict);
        } else if (cosine != null) {
            table.row("Weights", Figures.megabytes(result.weightBytes()))
                    .row("Cosine to the source", Figures.decimal(cosine, 4) + verdict);
        } else if (speed == null) {
            table.row("Weights", Figures.megabytes(result.weightBytes()))
                    .row("Cosine to the source", "unknown without a tokenizer or calibration inputs");
        } else {
            table.row("Weights", Figures.megabytes(result.weightBytes()))
                    .row(
                            "KL divergence",
                            kl != null ? Figures.decimal(kl, 6) + " nats" + verdict : "unknown without a tokenizer");
        }
        if (perplexity != null) {
            table.row("Perplexity", Figures.decimal(perplexity, 2));
        }
        if (speed != null && speedup != null) {
            table.row(
                    "Decode",
                    Figures.decimal(speed, 1) + " tokens/s, " + Figures.decimal(speedup, 2) + " times the source's");
        } else if (speedup != null) {
            table.row("Speed", Figures.decimal(speedup, 2) + " times the source's");
        }
        console.print(table.row("Time", Figures.decimal(result.seconds(), 1) + " s"));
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
