package dev.pleat.cli.internal.commands;

import dev.pleat.cli.internal.console.Console;
import dev.pleat.cli.internal.console.Downloads;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.Pleat;
import dev.pleat.runtime.LanguageModel;
import java.nio.file.Path;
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

    @Option(
            names = "--adapter",
            order = 50,
            paramLabel = "PATH",
            description = "Run with a LoRA, TRAC or ReFTA adapter: a folder or a Hugging Face id.")
    Optional<String> adapter = Optional.empty();

    @Option(names = "--merge", order = 50, description = "Add the adapter into the weights, before any --quantize.")
    boolean merge;

    @Option(
            names = "--drop",
            order = 50,
            paramLabel = "FILE",
            description = "Leave out the attention and MLPs that an EvoPress drop list names.")
    Optional<Path> dropList = Optional.empty();

    @Option(
            names = "--removed",
            order = 50,
            paramLabel = "SHARE",
            description = "Open one of the nested sizes that inspect lists, such as 0.3. Default: the whole.")
    double removed;

    @Option(
            names = "--cache-bits",
            order = 50,
            paramLabel = "BITS",
            description = "Keep keys and values in 32, 16 (default), 8 or 4 bits.")
    Optional<Integer> cacheBits = Optional.empty();

    @Option(
            names = "--gpu",
            order = 52,
            paramLabel = "DEVICE",
            description = "The GPU's number in pleat doctor, or a part of its name. Default: the likeliest to be fast.")
    Optional<String> gpu = Optional.empty();

    @Option(
            names = "--gpu-layers",
            order = 52,
            paramLabel = "N",
            description = "Put only the first N blocks on the GPU. Default: as many as fit.")
    Optional<Integer> gpuLayers = Optional.empty();

    @Option(names = "--no-verify", order = 53, description = "Skip a .pleat file's checksums.")
    boolean noVerify;

    ModelCommand(Console console) {
        super(console);
    }

    /** Options that leave the weights as they are stored. */
    final LoadOptions.Builder storedOptions() {
        LoadOptions.Builder options = deviceOptions().verifyChecksums(!noVerify);
        gpu.ifPresent(options::gpu);
        gpuLayers.ifPresent(blocks -> checked(() -> options.gpuLayers(blocks)));
        return options;
    }

    final LoadOptions.Builder loadOptions() {
        LoadOptions.Builder options = storedOptions();
        quantize.ifPresent(bits -> checked(() -> options.quantize(bits)));
        cacheBits.ifPresent(bits -> checked(() -> options.cacheBits(bits)));
        requireUsage(!merge || adapter.isPresent(), "--merge needs --adapter");
        adapter.ifPresent(merge ? options::mergedAdapter : options::adapter);
        dropList.ifPresent(options::dropList);
        checked(() -> options.removed(removed));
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
