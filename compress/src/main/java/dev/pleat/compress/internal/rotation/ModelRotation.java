package dev.pleat.compress.internal.rotation;

import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Diagonal;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Rewrites a model so that its matrices read rotated inputs, and it computes what it did. */
public final class ModelRotation {
    /**
     * What to rotate.
     *
     * @param folded whether the residual stream itself is turned, or each sublayer turns its input at run time
     * @param down whether each MLP turns its inner values, which can only be done at run time
     */
    public record Options(boolean folded, boolean down, int seed) {}

    private final Transformer model;
    private final Options options;
    private final Memory memory;
    private final Folding folding;
    private final Random random;
    private final Turn stream;

    /** One set for each width, which keeps factors that are shared between blocks shared. */
    private final Map<Integer, Diagonal> signs = new HashMap<>();

    private final Map<List<Integer>, Turn> headTurns = new HashMap<>();

    /** The model's matrices must be dense, and a folded stream needs all its norms before the sublayers. */
    public ModelRotation(Transformer model, Options options, Memory memory, int threads) {
        this.model = model;
        this.options = options;
        this.memory = memory;
        folding = new Folding(memory, threads);
        random = new Random(options.seed());
        if (!options.folded()) {
            stream = Turn.NONE;
        } else if (model.norms().stream().anyMatch(Norm::centred)) {
            stream = Turn.keepingMean(model.width(), random, memory);
        } else {
            stream = Turn.random(model.width(), model.width(), random, memory);
        }
    }

    /** Calls {@code beforeEachPart} before the embedding, each block and the head. */
    public Transformer rotate(Runnable beforeEachPart) {
        boolean tied = !model.isEncoder()
                && model.head().form().matrices().contains(model.embedding().tokens());
        beforeEachPart.run();
        Embedding embedding = embedding(model.embedding(), tied);
        List<Block> blocks = new ArrayList<>();
        for (Block block : model.blocks()) {
            beforeEachPart.run();
            blocks.add(rotate(block));
        }
        beforeEachPart.run();
        if (model.isEncoder()) {
            return model.withEmbedding(embedding).withBlocks(blocks);
        }
        Reading last = headReading(tied);
        Linear head = last.rewrite(model.head(), List.of(), folding);
        return new Transformer(model.architecture(), embedding, blocks, last.norm(), head, model.contextLength());
    }

    /** Unless the stream is folded, the result can take the block's place in a model that is not rotated. */
    public Block rotate(Block block) {
        return new Block(
                block.attention() == null ? null : attention(block.attention()),
                block.mlp() == null ? null : mlp(block.mlp()));
    }

    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    private Embedding embedding(Embedding old, boolean tied) {
        Linear projection = old.projection();
        Packed tokens = old.tokens();
        List<Form> restore = List.of();
        if (tied) {
            Diagonal factors = headFactors(tokens.columns());
            Reading reading = Reading.turning(null, factors);
            tokens = folding.fold(reading.undo(), tokens, List.of());
            folding.substitute(old.tokens(), Folding.join(reading.atRunTime(), List.of(new Matrix(tokens))));
            // A row that is looked up needs the transpose of what the head's input is given.
            restore = reading.atRunTime().reversed();
        }
        if (projection != null) {
            projection = new Reading(null, List.of(), restore, null).rewrite(projection, stream.forward(), folding);
        } else if (tied) {
            projection = new Linear(Folding.chain(Folding.join(restore, stream.forward())), null);
        } else {
            tokens = folding.fold(stream.inverse(), tokens, List.of());
        }
        Packed positions = old.positions() == null ? null : folding.fold(stream.inverse(), old.positions(), List.of());
        return new Embedding(tokens, old.scale(), projection, positions, old.positionOffset(), old.types(), old.norm());
    }

    private Residual<Attention> attention(Residual<Attention> residual) {
        Attention old = residual.sublayer();
        Reading input = reading(residual.before());
        Turn values = eachHead(old.value().outputs(), old.heads().width());
        Reading attended =
                Reading.turned(null, eachHead(old.output().inputs(), old.heads().width()));
        Attention attention = new Attention(
                input.rewrite(old.query(), List.of(), folding),
                input.rewrite(old.key(), List.of(), folding),
                input.rewrite(old.value(), values.forward(), folding),
                attended.rewrite(old.output(), stream.forward(), folding),
                old.heads(),
                old.queryNorm(),
                old.keyNorm(),
                old.rotary(),
                old.queryTurn(),
                old.keyTurn());
        return new Residual<>(input.norm(), attention, residual.after(), residual.afterSum());
    }

    private Residual<Mlp> mlp(Residual<Mlp> residual) {
        Mlp old = residual.sublayer();
        Reading input = reading(residual.before());
        Reading inner = Reading.unchanged(null);
        List<Form> afterUp = List.of();
        if (options.down()) {
            // With a gate, the up projection does not pass through the activation and can carry the signs.
            Diagonal innerSigns = signs(old.down().inputs());
            inner = old.gate() == null ? Reading.turning(null, innerSigns) : Reading.signed(innerSigns);
            afterUp = old.gate() == null ? List.of() : List.of(innerSigns);
        }
        Mlp mlp = new Mlp(
                old.gate() == null ? null : input.rewrite(old.gate(), List.of(), folding),
                input.rewrite(old.up(), afterUp, folding),
                inner.rewrite(old.down(), stream.forward(), folding),
                old.activation());
        return new Residual<>(input.norm(), mlp, residual.after(), residual.afterSum());
    }

    private Reading reading(@Nullable Norm norm) {
        return options.folded() ? Reading.turned(norm, stream) : Reading.turning(norm, signs(model.width()));
    }

    private Reading headReading(boolean tied) {
        Norm norm = model.finalNorm();
        if (options.folded()) {
            return Reading.turned(norm, stream);
        }
        // A tied head meets the table's own turn, and needs no other.
        return tied ? Reading.unchanged(norm) : Reading.turning(norm, headFactors(model.width()));
    }

    /**
     * Random signs, divided by how far each gain of the final norm exceeds the median. A large gain would multiply the
     * error of quantizing the head, so the head's column grows instead. GPT-2's reach 14 times the median.
     */
    private Diagonal headFactors(int width) {
        float[] factors = signs(width).factors().clone();
        Norm norm = model.finalNorm();
        if (norm != null && model.head().form() instanceof Matrix) {
            float[] gain = norm.gain();
            double median = IntStream.range(0, width)
                    .mapToDouble(i -> Math.abs(gain[i]))
                    .sorted()
                    .toArray()[width / 2];
            for (int i = 0; i < width && median > 0; i++) {
                factors[i] /= (float) Math.max(1, Math.abs(gain[i]) / median);
            }
        }
        return new Diagonal(factors);
    }

    private Diagonal signs(int width) {
        return signs.computeIfAbsent(width, _ -> Turn.signs(width, random));
    }

    /** Every head of one width is turned alike, whichever query heads read it. */
    private Turn eachHead(int width, int headWidth) {
        return headTurns.computeIfAbsent(
                List.of(width, headWidth), _ -> Turn.random(width, headWidth, new Random(~options.seed()), memory));
    }
}
