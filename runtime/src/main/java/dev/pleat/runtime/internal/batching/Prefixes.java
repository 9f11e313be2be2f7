package dev.pleat.runtime.internal.batching;

import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Variant;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The whole pages of recent prompts, for later prompts that begin alike. Only tokens that were read as a prompt are kept,
 * since a generated token's keys and values differ in their last bits.
 */
final class Prefixes {
    /** They are searched one by one. */
    private static final int MOST = 1024;

    private final Engine engine;
    private final long mostPages;

    /** The least recently used first. */
    private final List<Sequence> kept = new ArrayList<>();

    Prefixes(Engine engine, long mostPages) {
        this.engine = engine;
        this.mostPages = mostPages;
    }

    /** Gives the sequence more of the first {@code most} tokens than it has, if they are kept. */
    void extend(Sequence sequence, int[] tokens, int most) {
        if (wholePages(most) > sequence.length()) {
            Sequence best = closest(sequence.variant(), tokens);
            int shared = best == null ? 0 : wholePages(Math.min(most, best.commonPrefix(tokens)));
            if (best != null && shared > sequence.length()) {
                sequence.share(best, shared);
                touch(best);
            }
        }
    }

    void keep(Sequence sequence) {
        BitSet generated = sequence.generated();
        int asPrompt = generated.isEmpty() ? sequence.length() : generated.nextSetBit(0);
        int length = wholePages((int) Math.min(asPrompt, mostPages * KeyValueCache.PAGE));
        if (length == 0 || !sequence.variant().isOpen()) {
            return;
        }
        int[] tokens = sequence.tokens();
        Sequence best = closest(sequence.variant(), tokens);
        int shared = best == null ? 0 : best.commonPrefix(tokens);
        Sequence holder = best != null && (shared >= length || shared == best.length())
                ? best
                : sequence.variant().newKeeper();
        touch(holder);
        if (shared < length) {
            holder.share(sequence, length);
        }
        while (kept.size() > MOST || engine.caches().keptPages() > mostPages) {
            evict();
        }
    }

    /** Lets the least recently used one go, and says whether there was any. */
    boolean evict() {
        if (kept.isEmpty()) {
            return false;
        }
        kept.remove(0).close();
        return true;
    }

    void clear() {
        kept.forEach(Sequence::close);
        kept.clear();
    }

    private @Nullable Sequence closest(Variant variant, int[] tokens) {
        Sequence best = null;
        int longest = 0;
        for (Sequence candidate : kept) {
            int shared = candidate.variant().equals(variant) ? candidate.commonPrefix(tokens) : 0;
            if (shared > longest) {
                longest = shared;
                best = candidate;
            }
        }
        return best;
    }

    private void touch(Sequence sequence) {
        kept.remove(sequence);
        kept.add(sequence);
    }

    private static int wholePages(int positions) {
        return positions - positions % KeyValueCache.PAGE;
    }
}
