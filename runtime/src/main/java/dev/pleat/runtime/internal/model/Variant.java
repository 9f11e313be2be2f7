package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import java.util.IdentityHashMap;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The weights that an engine runs for a sequence: its model's own, or those as an adapter changes them. */
public final class Variant implements Adapter {
    private final Engine engine;
    private final String name;
    private final Transformer transformer;
    private final @Nullable Memory memory;

    /** Its own, since variants share most of their maps but group them differently. */
    private final IdentityHashMap<Linear, Projection> plans = new IdentityHashMap<>();

    private volatile @Nullable String fingerprint;
    private volatile boolean closed;

    /** @param memory holds what the model's own weights do not, and is null if there is no such thing */
    Variant(Engine engine, String name, Transformer transformer, @Nullable Memory memory) {
        this.engine = engine;
        this.name = name;
        this.transformer = transformer;
        this.memory = memory;
    }

    public Engine engine() {
        return engine;
    }

    public Transformer transformer() {
        return transformer;
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public long weightBytes() {
        return ownMatrices().stream().mapToLong(Packed::bytes).sum();
    }

    /** Those that it holds beside its model's. */
    private Set<Packed> ownMatrices() {
        Set<Packed> own = transformer.matrices();
        own.removeAll(engine.base().transformer().matrices());
        return own;
    }

    public Sequence newSequence() {
        return exclusively(() -> new Sequence(this, engine.caches(), false));
    }

    /** A sequence that only holds others' pages, for later ones to share. */
    public Sequence newKeeper() {
        return exclusively(() -> new Sequence(this, engine.caches(), true));
    }

    /** Names these weights. It reads them all, so it waits until it is wanted. */
    public String fingerprint() {
        String known = fingerprint;
        if (known == null) {
            known = Fingerprint.of(this);
            fingerprint = known;
        }
        return known;
    }

    /** Does something to the weights while neither they nor the engine can close. */
    <T> T exclusively(Supplier<T> action) {
        return engine.exclusively(() -> {
            requireOpen();
            return action.get();
        });
    }

    IdentityHashMap<Linear, Projection> plans() {
        return plans;
    }

    public boolean isOpen() {
        return !closed && !engine.isClosed();
    }

    public void requireOpen() {
        engine.requireOpen();
        if (closed) {
            throw new PleatException("The adapter " + name + " has been closed. Load it again.");
        }
    }

    @Override
    public void close() {
        engine.device().begin();
        try {
            closed = true;
            plans.clear();
            engine.detach(this);
            if (memory != null) {
                ownMatrices().forEach(engine.device()::release);
                memory.close();
            }
        } finally {
            engine.device().end();
        }
    }

    @Override
    public String toString() {
        return name;
    }
}
