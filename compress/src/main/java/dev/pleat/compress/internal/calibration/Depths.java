package dev.pleat.compress.internal.calibration;

import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.stream.IntStream;

/**
 * Numbers a model's sublayers. Depth {@code 2b} is before block b's attention, {@code 2b + 1} is before its MLP, and the head
 * follows the last.
 */
public final class Depths {
    public static final Block EMPTY = new Block(null, null);

    private Depths() {}

    public static int ofHead(Transformer model) {
        return 2 * model.blocks().size();
    }

    /** The sublayer at a depth, as a block of its own. */
    public static Block part(Transformer model, int depth) {
        if (depth == ofHead(model)) {
            return EMPTY;
        }
        Block block = model.blocks().get(depth / 2);
        return depth % 2 == 0 ? new Block(block.attention(), null) : new Block(null, block.mlp());
    }

    /** Those whose sublayers have not been dropped. */
    public static int[] occupied(Transformer model) {
        return IntStream.range(0, ofHead(model))
                .filter(depth -> !part(model, depth).residuals().isEmpty())
                .toArray();
    }

    /** The model with another {@link #part} at a depth. */
    public static Transformer with(Transformer model, int depth, Block part) {
        Block block = model.blocks().get(depth / 2);
        return model.withBlock(
                depth / 2,
                depth % 2 == 0 ? new Block(part.attention(), block.mlp()) : new Block(block.attention(), part.mlp()));
    }

    /** How many sublayers two models have in common from the start, or −1 if their embeddings differ. */
    static int agreement(Transformer one, Transformer other) {
        if (!one.embedding().equals(other.embedding())) {
            return -1;
        }
        int depth = 0;
        while (depth < Math.min(ofHead(one), ofHead(other)) && part(one, depth).equals(part(other, depth))) {
            depth++;
        }
        return depth;
    }
}
