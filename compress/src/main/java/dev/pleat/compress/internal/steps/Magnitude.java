package dev.pleat.compress.internal.steps;

import dev.pleat.compress.internal.method.SparsePattern;
import dev.pleat.compress.internal.pruning.Pruning;
import dev.pleat.compress.internal.pruning.SmallestWeights;
import dev.pleat.compress.internal.recipe.Arguments;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.recipe.StepType;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.logging.Logger;

/**
 * Removes the weights of least magnitude, and leaves the others exactly as they were. It needs no data.
 *
 * @param head whether the output head and the token table are pruned too
 */
record Magnitude(SparsePattern pattern, boolean head) implements Step {
    static final StepType TYPE = new StepType("magnitude", List.of("ratio", "head"), Magnitude::of);

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    private static Magnitude of(Arguments arguments) {
        return new Magnitude(SparsePattern.of(arguments.required("ratio")), arguments.flag("head", false));
    }

    @Override
    public Transformer apply(Transformer model, StepContext context) {
        context.progress().expect(model.linears().size());
        Map<Packed, Packed> pruned = new LinkedHashMap<>();
        BiFunction<String, Packed, Packed> once =
                (name, matrix) -> pruned.computeIfAbsent(matrix, _ -> prune(name, matrix, context));
        Transformer result = model.mapLinears((name, linear) -> {
            context.progress().next();
            boolean chosen = name.startsWith("blocks.") ? !name.endsWith("Turn") : head && name.equals("head");
            return chosen ? linear.withForm(linear.form().map(matrix -> once.apply(name, matrix))) : linear;
        });
        if (head) {
            Embedding embedding = result.embedding();
            result = result.withEmbedding(embedding.withTokens(once.apply("the token table", embedding.tokens())));
        }
        warnOfDense(pruned.values());
        return result;
    }

    private Packed prune(String name, Packed matrix, StepContext context) {
        try {
            Pruning pruning = new Pruning(matrix, context.memory(), context.threads());
            return pattern.twoOfFour()
                    ? pruning.twoOfFour(SmallestWeights.twoOfFour(matrix.columns()))
                    : pruning.unstructured(SmallestWeights.of(matrix, pattern.ratio()));
        } catch (PleatException e) {
            throw new PleatException("Cannot prune " + name + ". " + e.getMessage(), e);
        }
    }

    private static void warnOfDense(Collection<Packed> pruned) {
        List<Packed> dense =
                pruned.stream().filter(matrix -> !matrix.isSparse()).toList();
        if (!dense.isEmpty()) {
            LOG.warning("magnitude left " + dense.size() + " of " + pruned.size() + " matrices dense, such as a "
                    + dense.getFirst() + ": they hold their zeros, but no sparse encoding stores them in fewer bytes.");
        }
    }
}
