package dev.pleat.runtime.internal.speculation;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Skips;
import java.util.BitSet;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** Makes the drafter for an answer, from a draft that has been checked against its model. */
public final class Drafters {
    private final Maker maker;

    private interface Maker {
        Drafter make(Sequence answer, BooleanSupplier cancelled);
    }

    private Drafters(Maker maker) {
        this.maker = maker;
    }

    Drafter make(Sequence answer, BooleanSupplier cancelled) {
        return maker.make(answer, cancelled);
    }

    public static Drafters lookup() {
        return new Drafters((answer, cancelled) -> new LookupDrafter());
    }

    /** Drafts in a sequence that is borrowed from another model. */
    public static Drafters model(Supplier<Sequence> borrow, Consumer<Sequence> giveBack) {
        return new Drafters((answer, cancelled) -> ModelDrafter.of(
                borrow.get(),
                new Batch(cancelled),
                answer.variant().transformer().vocabularySize(),
                giveBack));
    }

    /** Skips evenly among the inner blocks, since a model can least spare its first and its last. */
    public static Drafters skipping(DraftSource.SkippedShare draft, int blocks) {
        int count = (int) Math.round(draft.ratio() * blocks);
        if (count < 1 || count > blocks - 2) {
            throw new PleatException("A draft cannot skip " + draft.ratio() + " of " + blocks
                    + " blocks. It skips at least one, and never the first or the last.");
        }
        BitSet skipped = new BitSet();
        for (int i = 0; i < count; i++) {
            skipped.set(1 + (2 * i + 1) * (blocks - 2) / (2 * count));
        }
        return skipping(new Skips(skipped, skipped));
    }

    public static Drafters skipping(DraftSource.SkippedLayers draft, int blocks) {
        if (draft.blocks() != 0 && draft.blocks() != blocks) {
            throw new PleatException("The draft's drop list is for " + draft.blocks() + " blocks, but the model has "
                    + blocks + ". Use one that was made for it.");
        }
        return skipping(new Skips(bits(draft.attention(), blocks), bits(draft.mlps(), blocks)));
    }

    private static Drafters skipping(Skips skips) {
        return new Drafters((answer, cancelled) -> ModelDrafter.within(answer, new Batch(cancelled, skips)));
    }

    private static BitSet bits(Set<Integer> numbers, int blocks) {
        BitSet bits = new BitSet();
        for (int number : numbers) {
            if (number < 0 || number >= blocks) {
                throw new PleatException("The draft skips a layer of block " + number
                        + ", but the model has blocks 0 to " + (blocks - 1) + ".");
            }
            bits.set(number);
        }
        return bits;
    }
}
