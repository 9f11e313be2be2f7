package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.kernels.Backend;
import dev.pleat.loader.LoadOptions;
import java.util.Optional;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** A command whose first argument names a model. */
abstract class SourceCommand extends Subcommand {
    @Parameters(
            index = "0",
            paramLabel = "MODEL",
            description = "A .pleat, .gguf or .onnx file, a checkpoint folder, or a Hugging Face id.")
    String source = "";

    @Option(
            names = "--backend",
            order = 51,
            paramLabel = "NAME",
            description = "auto (default), vector, native, gpu or portable. A named one that cannot run is an error.")
    Backend backend = Backend.AUTO;

    @Option(names = "--threads", order = 52, paramLabel = "N", description = "Default: as pleat doctor shows.")
    Optional<Integer> threads = Optional.empty();

    SourceCommand(Console console) {
        super(console);
    }

    final LoadOptions.Builder deviceOptions() {
        LoadOptions.Builder options = LoadOptions.builder().backend(backend);
        threads.ifPresent(count -> checked(() -> options.threads(count)));
        return options;
    }
}
