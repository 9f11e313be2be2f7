package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.Adapter;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Rotation;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A transformer on a device. Any number of threads may run passes on it; they take turns. */
public final class Engine implements AutoCloseable {
    /** Bounds a pass's widest buffer, so that any model runs in a small heap. */
    private static final int BUFFER_FLOATS = 9 << 18;

    private static final int MAX_CHUNK = 264;

    /** How long a wait for the device goes without asking whether the pass is still wanted. */
    private static final long PATIENCE_MILLIS = 20;

    private final Variant base;
    private final Set<Variant> adapters = new HashSet<>();
    private final Device device;
    private final int contextLength;
    private final int chunkSize;
    private final Pass pass;
    private final Buffer headInput;
    private final Caches caches;
    private volatile Variant usual;
    private volatile boolean closed;

    /** Takes over the device. */
    public Engine(Transformer transformer, Device device, int contextLength) {
        if (contextLength < 1 || contextLength > transformer.contextLength()) {
            throw new PleatException("A context of " + contextLength
                    + " tokens was asked for, but this model takes 1 to " + transformer.contextLength() + ".");
        }
        base = new Variant(this, "none", transformer, null);
        usual = base;
        this.device = device;
        this.contextLength = contextLength;
        int widest = transformer.linears().values().stream()
                .flatMap(linear -> linear.form().leaves().stream())
                .mapToInt(Engine::floatsPerToken)
                .max()
                .orElse(1);
        chunkSize = Math.max(12, Math.min(MAX_CHUNK, BUFFER_FLOATS / widest));
        pass = new Pass(device, contextLength, () -> closed);
        headInput = device.newBuffer();
        caches = new Caches(transformer, device);
    }

    /** Each run of a rotation is a row of its own, which the kernels give room for at least a panel's columns. */
    private static int floatsPerToken(Form form) {
        return form instanceof Rotation rotation
                ? rotation.width()
                        / rotation.block().rows()
                        * Math.max(Tiles.STRIDE, rotation.block().rows())
                : form.inputs();
    }

    /** What runs unless an adapter is named, which includes the model's default adapter. */
    public Transformer transformer() {
        return usual.transformer();
    }

    /** The model's own weights. */
    public Variant base() {
        return base;
    }

    /** The weights that run with the adapter, or that run when none is named. */
    public Variant variant(@Nullable Adapter adapter) {
        if (adapter == null) {
            return usual;
        } else if (adapter.equals(Adapter.none())) {
            return base;
        } else if (adapter instanceof Variant variant && equals(variant.engine())) {
            variant.requireOpen();
            return variant;
        }
        throw new PleatException("The adapter " + adapter.name()
                + " was loaded for another model. Load it with this one's loadAdapter.");
    }

    /**
     * Adds the model as an adapter changes it, which leaves its heads and its vocabulary as they are. Once this has
     * returned, the variant owns the memory, and closes with the engine at the latest.
     */
    public Variant attach(String name, Transformer adapted, Memory memory) {
        return exclusively(() -> {
            Variant variant = new Variant(this, name, adapted, memory);
            adapters.add(variant);
            return variant;
        });
    }

    void detach(Variant variant) {
        adapters.remove(variant);
    }

    public void useByDefault(Adapter adapter) {
        usual = variant(adapter);
    }

    public Device device() {
        return device;
    }

    public int contextLength() {
        return contextLength;
    }

    /** The most prompt tokens that one pass should take. */
    public int chunkSize() {
        return chunkSize;
    }

    /** Has the device get its kernels ready, while the caller does something else. */
    public void prepare() {
        List<Packed> matrices = new ArrayList<>();
        for (Linear linear : transformer().linears().values()) {
            matrices.addAll(linear.form().matrices());
        }
        device.prepare(matrices);
    }

    public Sequence newSequence() {
        return usual.newSequence();
    }

    /** Gives the system the cache memory that no sequence is using, and says how many bytes that was. */
    public long trim() {
        device.begin();
        try {
            caches.collect();
            return closed ? 0 : device.trim();
        } finally {
            device.end();
        }
    }

    public Caches caches() {
        return caches;
    }

    /**
     * Appends each entry's tokens to its sequence, and fills in the logits that it wants. Entries with the same adapter
     * run together.
     *
     * @return false if the batch was cancelled, which leaves its sequences as they were
     */
    public boolean forward(Batch batch) {
        while (!device.awaitPrepared(batch.generatedRows() > 0, PATIENCE_MILLIS)) {
            requireOpen();
            if (batch.isCancelled()) {
                return false;
            }
        }
        device.begin();
        try {
            requireOpen();
            List<Batch.Entry> entries = batch.entries();
            for (int i = 0; i < entries.size(); i++) {
                check(entries.get(i));
                entries.get(i).sequence().reserve(entries.get(i).count());
            }
            if (batch.isMixed()) {
                batch.byVariant().forEach(this::run);
            } else {
                run(batch);
            }
            device.finish();
            for (int i = 0; i < entries.size(); i++) {
                Batch.Entry entry = entries.get(i);
                entry.sequence().append(entry.tokens(), entry.from(), entry.count(), entry.phase());
            }
            return true;
        } catch (Pass.Abandoned e) {
            requireOpen();
            return false;
        } finally {
            device.end();
        }
    }

    private void run(Batch batch) {
        List<Batch.Entry> entries = batch.entries();
        Variant variant = entries.isEmpty() ? base : entries.get(0).variant();
        pass.start(batch, variant.plans());
        readLogits(variant.transformer(), variant.transformer().forward(pass), entries);
    }

    private void check(Batch.Entry entry) {
        entry.sequence().requireUsableOn(this);
        long length = (long) entry.sequence().length() + entry.count();
        if (length > contextLength) {
            throw new PleatException(length + " tokens do not fit in the context of " + contextLength + ".");
        }
        requireInVocabulary(entry.tokens(), entry.from(), entry.count());
    }

    public void requireInVocabulary(int[] tokens, int from, int count) {
        int size = transformer().vocabularySize();
        for (int i = from; i < from + count; i++) {
            int token = tokens[i];
            if (token < 0 || token >= size) {
                throw new PleatException("Token id " + token + " is outside the model's vocabulary of " + size + ".");
            }
        }
    }

    /** Runs the head on a few rows at a time, since a row of logits is far wider than any other. */
    private void readLogits(Transformer transformer, Buffer hidden, List<Batch.Entry> entries) {
        int step = Math.max(1, BUFFER_FLOATS / transformer.tokenOutputs() / 12) * 12;
        int entry = 0;
        int filled = 0;
        for (int first = 0; first < hidden.rows(); first += step) {
            int rows = Math.min(step, hidden.rows() - first);
            headInput.reshape(rows, Math.max(0, Math.min(rows, hidden.generatedRows() - first)), hidden.width());
            device.select(hidden, pass.rows(first, rows), headInput);
            Buffer logits = transformer.logits(pass, headInput);
            for (int row = 0; row < rows; row++) {
                for (; filled == entries.get(entry).logits().length; entry++) {
                    filled = 0;
                }
                device.read(logits, row, entries.get(entry).logits()[filled++]);
            }
        }
    }

    /** Applies one of the model's maps, which is outside its blocks, to each of some vectors. */
    public float[][] apply(Linear map, float[][] vectors) {
        return exclusively(() -> {
            pass.start(new Batch(), base.plans());
            device.enter(-1);
            headInput.reshape(vectors.length, 0, map.inputs());
            for (int row = 0; row < vectors.length; row++) {
                device.write(vectors[row], headInput, row);
            }
            Buffer mapped;
            try {
                mapped = pass.project(headInput, map);
            } catch (Pass.Abandoned e) {
                throw new PleatException("The model has been closed.", e);
            }
            float[][] results = new float[vectors.length][map.outputs()];
            for (int row = 0; row < vectors.length; row++) {
                device.read(mapped, row, results[row]);
            }
            return results;
        });
    }

    /** Does something to the device or the weights while no pass runs and the engine cannot close. */
    public <T> T exclusively(Supplier<T> action) {
        device.begin();
        try {
            requireOpen();
            return action.get();
        } finally {
            device.end();
        }
    }

    public boolean isClosed() {
        return closed;
    }

    public void requireOpen() {
        if (closed) {
            throw new PleatException("The model has been closed.");
        }
    }

    /** Stops a running pass, waits for it, and closes the adapters and the device. */
    @Override
    public void close() {
        closed = true;
        device.begin();
        try {
            new ArrayList<>(adapters).forEach(Variant::close);
            device.close();
        } finally {
            device.end();
        }
    }
}
