package dev.pleat.loader.internal.pleatfile;

import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.StoredNetwork;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.network.Definition;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * Writes the files that {@link CompatibilityTest} opens, and never one that exists. A new feature gets a new file here,
 * whose expected outputs then come from tools/reference/reader/expected.py.
 */
final class ReleasedModels {
    private static final Origin ORIGIN = new Origin("released", null, "");

    private ReleasedModels() {}

    /** Takes the folder to write in. */
    public static void main(String[] arguments) {
        Map<String, Function<ReleasedTransformers, StoredModel>> transformers = Map.of(
                "encodings",
                ReleasedTransformers::encodings,
                "factors",
                ReleasedTransformers::factors,
                "memory",
                ReleasedTransformers::memory,
                "streams",
                ReleasedTransformers::streams,
                "sizes",
                ReleasedTransformers::sizes,
                "encoder-mean",
                models -> models.embedder(Readout.Pooling.MEAN, true),
                "encoder-root-mean",
                models -> models.embedder(Readout.Pooling.ROOT_MEAN, false),
                "encoder-first",
                models -> models.classifier(Readout.Pooling.FIRST, Readout.Squash.TANH, Readout.Scoring.SOFTMAX),
                "encoder-last",
                models -> models.classifier(Readout.Pooling.LAST, Readout.Squash.RELU, Readout.Scoring.SIGMOID),
                "encoder-max",
                models -> models.classifier(Readout.Pooling.MAX, Readout.Squash.TANH, Readout.Scoring.IDENTITY));
        Map<String, Function<ReleasedNetworks, Definition>> networks = Map.of(
                "network-pictures", ReleasedNetworks::pictures,
                "network-sequences", ReleasedNetworks::sequences,
                "network-constants", ReleasedNetworks::constants,
                "network-foreign", ReleasedNetworks::foreign);
        Path folder = Path.of(arguments[0]);
        try (Memory memory = Platform.current().openMemory()) {
            transformers.forEach((name, model) -> writeIfAbsent(folder, name, file -> {
                ReleasedTransformers models = new ReleasedTransformers(new RandomParts(memory, name), ORIGIN, memory);
                PleatFileWriter.write(model.apply(models), file);
            }));
            networks.forEach((name, network) -> writeIfAbsent(folder, name, file -> {
                Definition definition = network.apply(new ReleasedNetworks(new RandomParts(memory, name)));
                PleatFileWriter.write(new StoredNetwork(name, definition, ORIGIN, memory), file);
            }));
        }
    }

    private static void writeIfAbsent(Path folder, String name, Consumer<PendingFile> writer) {
        Path path = folder.resolve(name + ".pleat");
        if (!Files.exists(path)) {
            try (PendingFile file = PendingFile.create(path)) {
                writer.accept(file);
            }
        }
    }
}
