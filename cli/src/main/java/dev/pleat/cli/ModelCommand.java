package dev.pleat.cli;

import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import java.util.Optional;
import java.util.function.Function;
import picocli.CommandLine.Option;

/** A command that loads a model to run it. */
abstract class ModelCommand extends SourceCommand {
    @Option(
            names = "--quantize",
            order = 50,
            paramLabel = "BITS",
            description = "Round the weights to 2 to 8 bits as they are read. Default: as stored.")
    Optional<Integer> quantize = Optional.empty();

    @Option(names = "--no-verify", order = 53, description = "Skip a .pleat file's checksums.")
    boolean noVerify;

    ModelCommand(Console console) {
        super(console);
    }

    /** Options that leave the weights as they are stored. */
    final LoadOptions.Builder storedOptions() {
        return deviceOptions().verifyChecksums(!noVerify);
    }

    final LoadOptions.Builder loadOptions() {
        LoadOptions.Builder options = storedOptions();
        quantize.ifPresent(bits -> checked(() -> options.quantize(bits)));
        return options;
    }

    final LanguageModel load(String model, LoadOptions.Builder options) {
        return showingDownloads(options, shown -> Pleat.languageModel(model, shown));
    }

    final <T> T showingDownloads(LoadOptions.Builder options, Function<LoadOptions, T> loading) {
        try (Downloads downloads = new Downloads(console)) {
            return loading.apply(options.downloadListener(downloads).build());
        }
    }
}
