package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Along;
import dev.pleat.runtime.internal.form.Blocks;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.List;
import java.util.function.BiFunction;
import java.util.logging.Logger;

/**
 * Compresses a model from its first block to its last. Each layer's inputs come from the model as it has been compressed
 * so far, and each finished block goes into the journal, so a solver is not called again for it after an interruption.
 */
public final class Sweep {
    /** A method's mathematics for one matrix. The result has the layer's shape. */
    @FunctionalInterface
    public interface Solver {
        Form solve(Layer layer);
    }

    /** A method that changes a sublayer's inner width. The result is a sublayer of the same kind. */
    @FunctionalInterface
    public interface Rebuilder {
        /** Gives the new sublayer. {@code inner} is what the sublayer's last map reads, before any transform in its form. */
        Sublayer rebuild(int block, Sublayer sublayer, Inputs inner);
    }

    private static final Logger LOG = Logger.getLogger("dev.pleat");

    private final Transformer source;
    private final StepContext context;
    private final Sharing sharing = new Sharing();
    private Observer observer;
    private Transformer model;
    private boolean rejoins;

    public Sweep(Transformer source, StepContext context) {
        this.source = source;
        this.context = context;
        model = source;
        observer = context.observe(source);
    }

    /** Scales down the tokens that are far longer than the others, in every statistic. */
    public Sweep tempered() {
        observer = new Observer(source, context.calibration(), context.memory(), true);
        return this;
    }

    /** Starts each block from the source's hidden states, so that inputs drift only within a block. */
    public Sweep withinBlocks() {
        rejoins = true;
        return this;
    }

    /** Replaces the token table, in the head too if they are tied. Layers that are solved later see the new one. */
    public Sweep table(Packed table) {
        Packed old = model.embedding().tokens();
        model = model.withEmbedding(model.embedding().withTokens(table))
                .mapLinears((_, linear) ->
                        linear.withForm(linear.form().map(matrix -> matrix.equals(old) ? table : matrix)));
        return this;
    }

    /** Solves every layer of every block. A matrix that several maps share is solved once, where it first runs. */
    public Sweep blocks(Solver solver) {
        long factored = source.linears().values().stream()
                .filter(linear -> linear.form().leaves().stream()
                        .anyMatch(leaf -> leaf instanceof Along || leaf instanceof Blocks))
                .count();
        if (factored > 0) {
            LOG.warning(
                    "The tensor factors of " + factored
                            + " layers stay as they are, since a step that calibrates cannot see their inputs. quantize rounds them.");
        }
        return eachBlock((start, block) -> solve(start, Slot.in(source, block), solver));
    }

    public Sweep sublayers(Rebuilder rebuilder) {
        return eachBlock((start, number) -> {
            Residual<Attention> attention = start.blocks().get(number).attention();
            Residual<Mlp> mlp = start.blocks().get(number).mlp();
            if (attention != null) {
                Inputs inner = observer.inner(start, 2 * number);
                attention = attention.around((Attention) rebuilder.rebuild(number, attention.sublayer(), inner));
            }
            if (mlp != null) {
                Inputs inner = observer.inner(start.withBlock(number, new Block(attention, mlp)), 2 * number + 1);
                mlp = mlp.around((Mlp) rebuilder.rebuild(number, mlp.sublayer(), inner));
            }
            return start.withBlock(number, new Block(attention, mlp));
        });
    }

    /** Solves the head's layers, apart from a tied table. */
    public Sweep head(Solver solver) {
        List<Slot> slots = Slot.in(source, source.blocks().size()).stream()
                .filter(slot ->
                        !slot.get(source).matrices().contains(source.embedding().tokens()))
                .toList();
        if (!slots.isEmpty()) {
            Form solved = context.journal()
                    .form("head", () -> solve(model, slots, solver).head().form());
            model = new Slot(source.blocks().size(), Role.HEAD, List.of())
                    .set(model, sharing.merge(model.head().form(), solved));
        }
        return this;
    }

    public Transformer result() {
        return model;
    }

    private Sweep eachBlock(BiFunction<Transformer, Integer, Transformer> work) {
        context.progress().expect(source.blocks().size());
        for (int i = 0; i < source.blocks().size(); i++) {
            int number = i;
            context.progress().next();
            Block block = context.journal().block("block-" + number, source.width(), () -> {
                if (rejoins) {
                    observer.rejoin(number);
                }
                return work.apply(rejoins ? source : model, number).blocks().get(number);
            });
            model = model.withBlock(number, sharing.merge(model.blocks().get(number), block));
        }
        return this;
    }

    private Transformer solve(Transformer partial, List<Slot> slots, Solver solver) {
        for (Slot slot : slots) {
            Progress.stopIfInterrupted();
            Slot first = observer.firstUse(slot);
            Form solved = first.equals(slot)
                    ? solver.solve(observer.layer(partial, slot))
                    : first.get(first.block() == slot.block() ? partial : model);
            partial = slot.set(partial, solved);
        }
        return partial;
    }
}
