package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.compress.internal.rotation.ModelRotation;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Rounded;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.logging.Logger;

/** Spreads outliers over many weights and activations by orthogonal maps, and leaves the outputs as they were. */
record Rotate(ModelRotation.Options options) implements Step {
    static final StepType TYPE = new StepType("rotate", List.of("stream", "down", "seed"), Rotate::of);

    static final Rotate DEFAULT = new Rotate(new ModelRotation.Options(false, true, 0));

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** A smaller Hadamard block than this hardly spreads an outlier. */
    private static final int USEFUL_BLOCK = 16;

    private static Rotate of(Arguments arguments) {
        return new Rotate(new ModelRotation.Options(
                arguments
                        .optional("stream")
                        .map(stream -> stream.either("folded", "runtime"))
                        .orElse(false),
                arguments.flag("down", true),
                arguments.count("seed", 0, 0)));
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        requireDense("the token table", model.embedding().tokens());
        model.linears().forEach(Rotate::requireRotatable);
        if (options.folded() && model.isEncoder()) {
            throw new PleatException(
                    "An encoder's norms follow its sums, so a rotation cannot be folded. Use plain rotate.");
        } else if (options.folded()) {
            requireFoldable(model);
        }
        if (model.matrices().stream().anyMatch(matrix -> !(matrix.encoding() instanceof FloatEncoding))) {
            LOG.warning("rotate turns quantized weights into F16, and quantizing them again adds a second error. "
                    + "Start from a float model if there is one.");
        }
        context.progress().expect(model.blocks().size() + 2L);
        Transformer result =
                new ModelRotation(model, options, context.memory(), context.threads()).rotate(context.progress()::next);
        warnOfSmallBlocks(result);
        return result;
    }

    private static void requireRotatable(String name, Linear linear) {
        if (name.endsWith("Turn")) {
            return;
        }
        linear.form().matrices().forEach(matrix -> requireDense(name, matrix));
        if (linear.form().leaves().stream().anyMatch(Rounded.class::isInstance)) {
            throw new PleatException("Cannot rotate " + name + ", whose activations are quantized. Put rotate first.");
        }
    }

    private static void requireDense(String name, Packed matrix) {
        if (matrix.isSparse()) {
            throw new PleatException("Cannot rotate " + name + ": it is " + matrix.encoding()
                    + ", and rotating would fill in its zeros. Put rotate before the step that prunes.");
        }
    }

    private static void requireFoldable(Transformer model) {
        boolean preNorm = model.blocks().stream()
                .flatMap(block -> block.residuals().stream())
                .allMatch(residual -> residual.after() == null && residual.afterSum() == null);
        if (!preNorm) {
            throw new PleatException("Cannot fold a rotation into the residual stream of this " + model.architecture()
                    + " model: it has norms after its sublayers, whose gains no matrix can take. Use rotate(runtime).");
        } else if (model.embedding().norm() != null || model.embedding().types() != null) {
            throw new PleatException("Cannot fold a rotation into the residual stream of this " + model.architecture()
                    + " model: its embedding has a norm or a table of types. Use rotate(runtime).");
        }
    }

    private static void warnOfSmallBlocks(Transformer result) {
        List<String> widths = result.linears().entrySet().stream()
                .filter(entry -> entry.getKey().startsWith("blocks."))
                .flatMap(entry -> entry.getValue().form().leaves().stream())
                .filter(form -> form instanceof Hadamard fast && fast.block() < USEFUL_BLOCK)
                .map(form -> Integer.toString(form.inputs()))
                .distinct()
                .toList();
        if (!widths.isEmpty()) {
            LOG.warning("rotate does little for inputs of width " + String.join(", ", widths)
                    + ": at run time it mixes runs as long as the largest power of two that divides the width.");
        }
    }
}
