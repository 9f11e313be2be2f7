package dev.pleat.compress.internal;

import dev.pleat.compress.CompressionResult;
import dev.pleat.compress.ProgressListener;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.Origin;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.FileFailure;
import dev.pleat.loader.internal.safetensors.PendingFile;
import dev.pleat.runtime.internal.model.Transformer;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One compression from start to finish. Whatever can be refused is refused before the steps run. */
public record Pipeline(
        String model,
        Recipe recipe,
        LoadOptions options,
        ProgressListener listener,
        @Nullable String evaluationText) {
    public CompressionResult writeTo(Path output) {
        long start = System.nanoTime();
        requireReplaceable(output);
        Devices.warmUp(options.backend(), options.threads());
        Progress reading = Progress.start("read", listener);
        try (PendingFile file = PendingFile.create(output);
                StoredModel source = OpenModel.read(model, options);
                Memory memory = Platform.current().openMemory()) {
            Evaluation evaluation = Evaluation.prepare(source, evaluationText);
            reading.finish();
            Transformer result = applySteps(source.transformer(), memory);
            Double kl =
                    evaluation == null ? null : stage("measure", progress -> evaluation.kl(result, options, progress));
            StoredModel compressed = new StoredModel(source.name(), result, source.text(), origin(source), memory);
            long fileBytes = stage("write", _ -> PleatFileWriter.write(compressed, file));
            return new CompressionResult(fileBytes, result.weightBytes(), kl, (System.nanoTime() - start) / 1e9);
        }
    }

    private Transformer applySteps(Transformer source, Memory memory) {
        Transformer current = source;
        for (Recipe.Entry entry : recipe.entries()) {
            Transformer input = current;
            current = stage(
                    entry.text(),
                    progress -> entry.step().apply(input, new StepContext(memory, options.threads(), progress)));
        }
        return current;
    }

    private <T> T stage(String name, Function<Progress, T> work) {
        Progress progress = Progress.start(name, listener);
        T result = work.apply(progress);
        progress.finish();
        return result;
    }

    private Origin origin(StoredModel source) {
        Origin earlier = source.origin();
        return new Origin(earlier.source(), earlier.licence(), (earlier.recipe() + " " + recipe).strip());
    }

    /** Only an earlier result may be replaced, which also keeps every file of a checkpoint safe. */
    private void requireReplaceable(Path output) {
        try {
            if (!Files.isRegularFile(output) || Files.size(output) == 0) {
                return;
            }
            if (new File(model).exists() && Files.isSameFile(Path.of(model), output)) {
                throw new PleatException(output + " is the model that is being compressed. Choose another output.");
            }
        } catch (IOException e) {
            throw FileFailure.reading(output.toString(), e);
        }
        if (!output.toString().endsWith(".pleat")) {
            throw new PleatException(output + " exists and is not a .pleat file, so it is left alone. "
                    + "Choose an output whose name ends in .pleat.");
        }
    }
}
