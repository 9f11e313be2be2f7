package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.KeyValueCache;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.BitSet;

/** The tokens that a model has read, and their keys and values. It belongs to one caller at a time. */
public final class Sequence implements AutoCloseable {
    private final Engine engine;
    private final Caches.Lease lease;
    private final BitSet generated = new BitSet();
    private Variant variant;
    private int[] tokens = new int[64];
    private int length;
    private int secondType = Integer.MAX_VALUE;
    private boolean closed;

    Sequence(Variant variant, Caches caches, boolean keeper) {
        this.variant = variant;
        engine = variant.engine();
        lease = caches.lease(this, keeper);
    }

    /** The weights that made its keys and values, and that read its next tokens. */
    public Variant variant() {
        return variant;
    }

    /** Goes on with these weights. If they are not the ones that it had, it forgets every token. */
    public void switchTo(Variant other) {
        if (!other.equals(variant)) {
            Variant own = engine.variant(other);
            truncate(0);
            variant = own;
        }
    }

    public int length() {
        return length;
    }

    public int[] tokens() {
        return Arrays.copyOf(tokens, length);
    }

    int token(int position) {
        return tokens[position];
    }

    /** How many leading tokens this sequence shares with {@code other}. */
    public int commonPrefix(int[] other) {
        int shared = 0;
        while (shared < length && shared < other.length && tokens[shared] == other[shared]) {
            shared++;
        }
        return shared;
    }

    /** The positions that were not read as a prompt, or that came from a file. */
    public BitSet generated() {
        return generated.get(0, length);
    }

    /** The pages that it holds in each layer. */
    public int pages() {
        return lease.pages();
    }

    /** Replaces the contents with the first whole pages of a sequence on the same weights. */
    public void share(Sequence source, int positions) {
        engine.exclusively(() -> {
            length = 0;
            lease.share(source.lease, positions);
            append(source.tokens, 0, positions, Batch.Phase.PROMPT);
            return this;
        });
    }

    public long cacheBytes() {
        return Arrays.stream(lease.caches).mapToLong(KeyValueCache::bytes).sum();
    }

    /**
     * Appends the tokens from {@code from} on as a prompt, in as many passes as that takes.
     *
     * @param logits receives the last token's
     * @return false if the batch was cancelled on the way
     */
    public boolean read(Batch batch, int[] prompt, int from, float[] logits) {
        while (from < prompt.length) {
            int left = prompt.length - from;
            int count = Math.min(left, engine.chunkSize());
            float[][] wanted = count == left ? new float[][] {logits} : new float[0][];
            if (!engine.forward(batch.clear().add(this, prompt, from, count, Batch.Phase.PROMPT, wanted))) {
                return false;
            }
            from += count;
        }
        return true;
    }

    /** Forgets all but the first {@code kept} tokens, and also those before them in a page that it shares. */
    public void truncate(int kept) {
        if (kept < 0 || kept > length) {
            throw new IllegalArgumentException("Cannot keep " + kept + " of " + length + " tokens");
        }
        engine.exclusively(() -> {
            length = lease.isShared(kept) ? kept - kept % KeyValueCache.PAGE : kept;
            lease.truncate(length);
            return this;
        });
    }

    /** Forgets the tokens after the first {@code kept}, if there are any, and keeps their memory for the next ones. */
    public void rewind(int kept) {
        length = Math.min(length, kept);
    }

    /** Starts again, for an encoder's input whose tokens are of type 1 from this position on. */
    public void restart(int secondType) {
        rewind(0);
        this.secondType = secondType;
    }

    int secondType() {
        return secondType;
    }

    /** Writes the tokens and the caches. */
    public void save(DataOutputStream out) throws IOException {
        out.writeInt(length);
        for (int i = 0; i < length; i++) {
            out.writeInt(tokens[i]);
        }
        forEachCache(cache -> cache.save(length, out));
    }

    /** Replaces the contents with what {@link #save} wrote on the same model. */
    public void restore(DataInputStream in) throws IOException {
        truncate(0);
        int count = in.readInt();
        if (count < 0 || count > engine.contextLength()) {
            throw new IOException("it holds " + count + " tokens, and the context is " + engine.contextLength());
        }
        int[] restored = new int[count];
        for (int i = 0; i < count; i++) {
            restored[i] = in.readInt();
        }
        engine.exclusively(() -> {
            reserve(count);
            return this;
        });
        forEachCache(cache -> cache.restore(count, in));
        append(restored, 0, count, Batch.Phase.GENERATED);
    }

    private interface Transfer {
        void apply(KeyValueCache cache) throws IOException;
    }

    /** Holds the device for a layer at a time, so that the model cannot close under it and others' passes go on. */
    private void forEachCache(Transfer transfer) throws IOException {
        for (KeyValueCache cache : lease.caches) {
            engine.device().begin();
            try {
                engine.requireOpen();
                transfer.apply(cache);
            } finally {
                engine.device().end();
            }
        }
    }

    KeyValueCache cache(int layer) {
        return lease.caches[layer];
    }

    /** Counts the pages that so many more tokens take. */
    void reserve(int count) {
        lease.grow(length + count);
    }

    void append(int[] more, int from, int count, Batch.Phase phase) {
        generated.set(length, length + count, phase == Batch.Phase.GENERATED);
        if (length + count > tokens.length) {
            tokens = Arrays.copyOf(tokens, Math.max(length + count, 2 * length));
        }
        System.arraycopy(more, from, tokens, length, count);
        length += count;
    }

    void requireUsableOn(Engine other) {
        if (closed || !engine.equals(other)) {
            throw new PleatException("The sequence has been closed, or belongs to another model.");
        }
        variant.requireOpen();
    }

    /** Gives the caches' memory back to the model. */
    @Override
    public void close() {
        engine.device().begin();
        try {
            closed = true;
            length = 0;
            lease.end();
        } finally {
            engine.device().end();
        }
    }
}
