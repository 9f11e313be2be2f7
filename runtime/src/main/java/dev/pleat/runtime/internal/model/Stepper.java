package dev.pleat.runtime.internal.model;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Projection;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Runs one part of a model on hidden states that the caller keeps, and shows what its linear maps read. Each call takes
 * the rows of one sequence from its start, one row after another in an array.
 */
public final class Stepper implements AutoCloseable {
    /** A place to look. */
    public enum Tap {
        /** What the sublayer's first maps read, or what the head reads. */
        INPUT,
        /** What the sublayer's last map reads. */
        INNER
    }

    private final Transformer model;
    private final @Nullable Residual<?> residual;
    private final Device device;
    private final Engine engine;
    private final Sequence sequence;
    private final Pass pass;
    private final IdentityHashMap<Linear, Projection> projections = new IdentityHashMap<>();

    /**
     * Takes over the device.
     *
     * @param part a block with one sublayer, or with none for the model's embedding and head
     */
    public Stepper(Transformer model, Block part, Device device, int contextLength) {
        this.model = model.withBlocks(Collections.singletonList(part));
        this.device = device;
        residual = part.attention() != null ? part.attention() : part.mlp();
        engine = new Engine(this.model, device, contextLength);
        sequence = engine.newSequence();
        pass = new Pass(device, contextLength, () -> false);
    }

    public float[] embed(int[] tokens) {
        engine.requireInVocabulary(tokens, 0, tokens.length);
        float[] hidden = new float[tokens.length * model.width()];
        return engine.exclusively(() -> {
            start(tokens);
            model.embedding().apply(pass, pass.hidden());
            return read(pass.hidden(), hidden);
        });
    }

    /** Applies the sublayer, in place. */
    public void advance(float[] hidden) {
        engine.exclusively(() -> {
            Objects.requireNonNull(residual).apply(pass, load(hidden));
            return read(pass.hidden(), hidden);
        });
    }

    /** As {@link #advance}, given what {@link Tap#INNER} shows for these hidden states. It runs only the last map. */
    public void finish(float[] hidden, float[] inner) {
        Residual<?> rule = Objects.requireNonNull(residual);
        Linear last = rule.sublayer().last();
        engine.exclusively(() -> {
            Buffer sums = load(hidden);
            rule.join(pass, sums, pass.project(write(inner, pass.shaped(pass.input(), last.inputs())), last));
            return read(sums, hidden);
        });
    }

    /** Applies a map to the first rows of {@code values}. */
    public void project(float[] values, int rows, Linear map, float[] result) {
        engine.exclusively(() -> {
            start(new int[rows]);
            return read(pass.project(write(values, pass.shaped(pass.input(), map.inputs())), map), result);
        });
    }

    /** Fills {@code result} with the values at a tap, after a map if one is given. */
    public void observe(float[] hidden, Tap tap, @Nullable Linear through, float[] result) {
        engine.exclusively(() -> {
            Buffer values = load(hidden);
            Norm norm = residual == null ? model.finalNorm() : residual.before();
            if (norm != null) {
                device.normalize(values, norm, values);
            }
            if (tap == Tap.INNER) {
                values = Objects.requireNonNull(residual).sublayer().inner(pass, values);
            }
            return read(through == null ? values : pass.project(values, through), result);
        });
    }

    private void start(int[] tokens) {
        sequence.truncate(0);
        pass.start(new Batch().add(sequence, tokens, 0, tokens.length, Batch.Phase.PROMPT), projections);
    }

    private Buffer load(float[] hidden) {
        start(new int[hidden.length / model.width()]);
        return write(hidden, pass.shaped(pass.hidden(), model.width()));
    }

    private Buffer write(float[] values, Buffer buffer) {
        float[] row = new float[buffer.width()];
        for (int i = 0; i < buffer.rows(); i++) {
            System.arraycopy(values, i * row.length, row, 0, row.length);
            device.write(row, buffer, i);
        }
        return buffer;
    }

    private float[] read(Buffer buffer, float[] values) {
        float[] row = new float[buffer.width()];
        for (int i = 0; i < buffer.rows(); i++) {
            device.read(buffer, i, row);
            System.arraycopy(row, 0, values, i * row.length, row.length);
        }
        return values;
    }

    @Override
    public void close() {
        engine.close();
    }
}
