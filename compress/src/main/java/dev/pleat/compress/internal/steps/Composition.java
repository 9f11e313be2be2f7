package dev.pleat.compress.internal.steps;

import dev.pleat.compress.RecipeException;
import dev.pleat.compress.internal.network.Factoring;
import dev.pleat.compress.internal.recipe.CalibratedStep;
import dev.pleat.compress.internal.recipe.Recipe;
import dev.pleat.compress.internal.recipe.Step;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/** What steps may follow each other, and what a user should hear about a step's effect. */
public final class Composition {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    private Composition() {}

    /** Refuses an order that would fail, or undo an earlier step, only after that step had run. */
    public static void check(Recipe recipe) {
        List<Recipe.Entry> entries = recipe.entries();
        for (int second = 1; second < entries.size(); second++) {
            for (Recipe.Entry first : entries.subList(0, second)) {
                String conflict = conflict(first.step(), entries.get(second).step());
                if (conflict != null) {
                    throw new RecipeException("The recipe '" + recipe + "' cannot have "
                            + entries.get(second).text() + " after " + first.text() + ": " + conflict + ".");
                }
            }
        }
    }

    /** Refuses a step that knows nothing of a model's streams or memory, or that would spoil its nested sizes. */
    public static void check(Recipe recipe, StoredModel model) {
        for (Recipe.Entry entry : recipe.entries()) {
            Step step = entry.step();
            boolean rounds = step instanceof Quantize quantize && quantize.activations() == null;
            if (!model.transformer().hasPlainBlocks() && !rounds && !(step instanceof DropLast)) {
                throw new PleatException(model.name() + " has residual streams or an n-gram memory, so it cannot take "
                        + entry.text() + ". Use drop-last, or quantize its weights.");
            } else if (!model.sizes().isEmpty() && !rounds && !(step instanceof Gptq)) {
                throw new PleatException(
                        model.name() + " has nested sizes, which " + entry.text()
                                + " would spoil. Use quantize or gptq on its weights, or first take one size with pleat export --removed.");
            }
        }
    }

    private static @Nullable String conflict(Step first, Step second) {
        if (first instanceof Squeeze || second instanceof Squeeze) {
            return "squeeze takes an adapter and the other steps a model, so it must stand alone";
        } else if ((second instanceof Rcpu || second instanceof Asaf)
                && (prunes(first) || factors(first) || transforms(first))) {
            return "channels cannot be removed from rotated, factored or sparse matrices. Remove them first";
        } else if (first instanceof Factoring && second instanceof Rotate) {
            return "tensor factors cannot be rotated. Put rotate first";
        } else if (second instanceof Rotate && prunes(first)) {
            return "rotating would fill in its zeros. Put rotate before the step that prunes";
        } else if (masks(second) && bits(first) < Byte.SIZE) {
            return "a budget of bytes cannot be shared among sparse weights of so few bits. Quantize last";
        }
        return null;
    }

    private static boolean masks(Step step) {
        return step instanceof Sslc
                || step instanceof Cap
                || (step instanceof EvoPress search && search.mode() == EvoPress.Mode.SPARSE);
    }

    private static boolean prunes(Step step) {
        return masks(step)
                || step instanceof Magnitude
                || step instanceof Wanda
                || step instanceof SparseGpt
                || step instanceof Fista
                || step instanceof OptiPrune;
    }

    private static boolean factors(Step step) {
        return step instanceof WhitenedSvd
                || step instanceof Factoring
                || step instanceof DynamicRank
                || step instanceof DecayAwareSvd
                || step instanceof DipSvd;
    }

    private static boolean transforms(Step step) {
        return step instanceof Asaf
                || (step instanceof Rotate rotate
                        && (!rotate.options().folded() || rotate.options().down()));
    }

    private static int bits(Step step) {
        return switch (step) {
            case Quantize quantize -> quantize.rule().bits();
            case Gptq gptq -> gptq.rule().bits();
            case Asaf asaf -> asaf.rule().bits();
            default -> Float.SIZE;
        };
    }

    /** Warns if a calibrated step has lost accuracy needlessly. The other steps speak for themselves. */
    public static void review(Recipe.Entry entry, Transformer before, Transformer after) {
        Set<Packed> replaced = new HashSet<>(before.matrices());
        replaced.removeAll(after.matrices());
        if (!(entry.step() instanceof CalibratedStep) || before.matrices().containsAll(after.matrices())) {
            return;
        }
        if (!(entry.step() instanceof Gptq)
                && replaced.stream().anyMatch(matrix -> matrix.encoding().dense() instanceof IntegerEncoding)) {
            LOG.warning(entry.text() + " rounds quantized weights again, which adds a second error. "
                    + "Start from a float model if there is one, and quantize last.");
        }
        if (after.weightBytes() >= before.weightBytes()) {
            LOG.warning(entry.text() + " changed the weights, but saved no bytes."
                    + (prunes(entry.step())
                            ? " Zeros save bytes as 2:4, or from 40% of weights with 8 bits or more."
                            : ""));
        }
    }
}
