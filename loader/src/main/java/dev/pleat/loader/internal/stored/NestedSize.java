package dev.pleat.loader.internal.stored;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * A smaller model within one whose heads and channels lie in order of importance, as GISP leaves them.
 *
 * @param removed its name: the share of the blocks' weights that it does without
 * @param heads how many query heads each block keeps, as {@code channels} says of its MLP
 */
public record NestedSize(double removed, int[] heads, int[] channels) {
    public NestedSize {
        if (!(removed > 0 && removed < 1)) {
            throw new PleatException("A size removes more than 0 and less than 1, not " + removed + ".");
        }
    }

    /** This size of the model, in the same memory. */
    public Transformer cut(Transformer model) {
        if (heads.length != model.blocks().size() || channels.length != heads.length) {
            throw new PleatException("A size needs heads and channels for each of the "
                    + model.blocks().size() + " blocks.");
        }
        List<Block> blocks = new ArrayList<>();
        for (Block block : model.blocks()) {
            Residual<Attention> attention = block.attention();
            Residual<Mlp> mlp = block.mlp();
            blocks.add(new Block(
                    attention == null ? null : attention.around(cut(attention.sublayer(), heads[blocks.size()])),
                    mlp == null ? null : mlp.around(cut(mlp.sublayer(), channels[blocks.size()])),
                    block.memory()));
        }
        return model.withBlocks(blocks);
    }

    /** Key-value heads go from the end too, as far as no query head that stays reads them. */
    private static Attention cut(Attention whole, int count) {
        Heads all = whole.heads();
        requireKeeps(count, all.queryHeads(), "heads");
        int[] keyValueHeadOf = Arrays.copyOf(all.keyValueHeadOf(), count);
        int keyValueHeads = 1 + Arrays.stream(keyValueHeadOf).max().orElse(0);
        return new Attention(
                rows(whole.query(), count * all.width()),
                rows(whole.key(), keyValueHeads * all.width()),
                rows(whole.value(), keyValueHeads * all.width()),
                corner(whole.output(), whole.width(), count * all.width()),
                new Heads(all.width(), keyValueHeads, keyValueHeadOf, all.scale(), all.window(), all.causal()),
                whole.queryNorm(),
                whole.keyNorm(),
                whole.rotary(),
                whole.queryTurn(),
                whole.keyTurn());
    }

    private static Mlp cut(Mlp whole, int count) {
        requireKeeps(count, whole.up().outputs(), "channels");
        return new Mlp(
                whole.gate() == null ? null : rows(whole.gate(), count),
                rows(whole.up(), count),
                corner(whole.down(), whole.width(), count),
                whole.activation());
    }

    private static void requireKeeps(int count, int all, String what) {
        if (count < 1 || count > all) {
            throw new PleatException("A size cannot keep " + count + " of a block's " + all + " " + what + ".");
        }
    }

    private static Linear rows(Linear linear, int rows) {
        return corner(linear, rows, linear.inputs());
    }

    @SuppressWarnings("NullAway") // it misses a nullable array in the compiled constructor of a record
    private static Linear corner(Linear linear, int rows, int columns) {
        if (linear.form() instanceof Matrix matrix) {
            return Linear.of(
                    matrix.packed().corner(rows, columns),
                    linear.bias() == null ? null : Arrays.copyOf(linear.bias(), rows));
        }
        throw new PleatException("A size is cut from single matrices, and not from " + linear.form() + ".");
    }
}
