package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Downloads;
import dev.pleat.cli.internal.console.Stages;
import dev.pleat.cli.internal.console.TextInput;
import dev.pleat.compress.Compression;
import dev.pleat.loader.LoadOptions;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** A command that makes a .pleat file from a model and some data. */
abstract class CalibratingCommand extends SourceCommand {
    @Option(
            names = "--calibration",
            order = 23,
            paramLabel = "FILE",
            description =
                    "Plain text or JSON Lines to calibrate on. Default: text that the model writes. For a network, a folder of pictures or .npy files.")
    @Nullable
    String calibration;

    @Option(names = "--calibration-tokens", order = 24, paramLabel = "N", description = "Default: 32768.")
    Optional<Integer> calibrationTokens = Optional.empty();

    @Option(
            names = "--evaluation",
            order = 25,
            paramLabel = "FILE",
            description = "UTF-8 text to measure the result on. Default: a built-in page.")
    @Nullable
    String evaluation;

    @Option(
            names = "--seed",
            order = 26,
            paramLabel = "N",
            description = "The same seed gives the same file. Default: 0.")
    long seed;

    @Option(
            names = "--adapter",
            order = 27,
            paramLabel = "PATH",
            description = "First merge a LoRA adapter: a PEFT folder or a Hugging Face id.")
    @Nullable
    String adapter;

    @Option(names = "--drop", order = 28, paramLabel = "FILE", description = "First apply an EvoPress drop list.")
    @Nullable
    Path dropList;

    CalibratingCommand(Console console) {
        super(console);
    }

    /** Gives a compression these flags, and shows its progress while it works. */
    final <T> T run(Compression start, Function<Compression, T> work) {
        LoadOptions options = deviceOptions().build();
        Compression seeded =
                start.backend(options.backend()).threads(options.threads()).seed(seed);
        Compression compression =
                checked(() -> calibrationTokens.map(seeded::calibrationTokens).orElse(seeded));
        compression = adapter == null ? compression : compression.mergedAdapter(adapter);
        compression = dropList == null ? compression : compression.dropList(dropList);
        compression = calibration == null ? compression : compression.calibration(Path.of(calibration));
        compression = evaluation == null
                ? compression
                : compression.evaluationText(TextInput.readForModel(evaluation, console));
        try (Downloads downloads = new Downloads(console);
                Stages stages = new Stages(console)) {
            return work.apply(compression.downloadListener(downloads).progressListener(stages));
        }
    }
}
