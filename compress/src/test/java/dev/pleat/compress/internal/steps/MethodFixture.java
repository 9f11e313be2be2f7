package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.calibration.Windows;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.storage.ResumeFolder;
import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.safetensors.SafetensorsFile;
import dev.pleat.loader.internal.safetensors.StoredTensor;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Transformer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;

/** Lends a calibrated method what the pipeline would, and reads what tools/reference expects of it. */
abstract class MethodFixture extends StepFixture {
    /** One layer, and a row of inputs for each token. */
    final Matrix weights = reference("weights");

    final Matrix inputs = reference("inputs");

    private final List<ResumeFolder> folders = new ArrayList<>();

    @AfterEach
    void closeJournals() {
        folders.forEach(ResumeFolder::close);
    }

    /** A tensor of a safetensors file among the test resources. */
    static Matrix reference(String file, String name) {
        try (SafetensorsFile tensors = SafetensorsFile.open(Path.of("src/test/resources", file + ".safetensors"))) {
            StoredTensor tensor = tensors.tensor(name);
            float[] values = tensor.floats();
            return Matrix.of(tensor.rows(), tensor.columns(), (i, j) -> values[i * tensor.columns() + j]);
        }
    }

    static Matrix reference(String name) {
        return reference("calibrated-methods", name);
    }

    static Matrix expected(String name) {
        return reference("paper-methods", name);
    }

    double outputError(Matrix result) {
        return result.minus(weights).timesTransposed(inputs).squaredNorm();
    }

    double[] norms() {
        return Arrays.stream(inputs.gram().diagonal()).map(Math::sqrt).toArray();
    }

    Matrix gaussian(int rows, int columns) {
        return Matrix.of(rows, columns, (_, _) -> random.nextGaussian());
    }

    static double[] doubles(Matrix matrix) {
        return IntStream.range(0, matrix.values().length)
                .mapToDouble(i -> matrix.values()[i])
                .toArray();
    }

    static long zeros(Matrix matrix) {
        return Arrays.stream(doubles(matrix)).filter(value -> value == 0).count();
    }

    /** The bytes of the blocks' matrices, each counted once. */
    static double blockBytes(Transformer model) {
        return (double) model.linears().entrySet().stream()
                .filter(entry -> entry.getKey().startsWith("blocks."))
                .flatMap(entry -> entry.getValue().form().matrices().stream())
                .distinct()
                .mapToLong(Packed::bytes)
                .sum();
    }

    /** The model with a block that adds almost nothing to the hidden state. */
    Transformer withIdleBlock(Transformer model, int block) {
        return model.mapLinears((name, linear) -> name.matches("blocks\\." + block + "\\..*(output|down)")
                ? Linear.of(Packer.like(linear.form().matrices().getFirst(), memory)
                        .dense(expanded(model, name).times(1e-3)))
                : linear);
    }

    /** A context with an empty journal, that calibrates on this many windows of 48 random ids. */
    StepContext context(int windows) {
        return context(new Windows(windows, 48, 0).random(VOCABULARY));
    }

    StepContext context(List<int[]> windows) {
        folders.add(new ResumeFolder(folder.resolve("journal-" + folders.size()), "0".repeat(32)));
        StepContext.Data data = new StepContext.Data(
                new Calibration(windows, Backend.AUTO, 1), folders.getLast().journal());
        return new StepContext(memory, 1, Progress.start("test", (_, _, _) -> {}), 0, data);
    }

    /** Applies a recipe in memory, on 960 random ids. */
    Transformer apply(Transformer model, String recipe) {
        for (Recipe.Entry entry : Recipe.parse(recipe, Steps.ALL).entries()) {
            model = entry.step().apply(model, context(20));
        }
        return model;
    }

    /** On other ids than {@link #apply} calibrates on. */
    static double kl(Transformer source, Transformer result) {
        return new Judge(source, new Calibration(new Windows(4, 48, 1).random(VOCABULARY), Backend.AUTO, 1)).kl(result);
    }

    /** The norm of the difference, as a share of the expected matrix's. */
    static double distance(Matrix actual, Matrix expected) {
        return Math.sqrt(actual.minus(expected).squaredNorm() / expected.squaredNorm());
    }

    static Matrix expanded(Transformer model, String name) {
        return Packer.expand(form(model, name));
    }
}
