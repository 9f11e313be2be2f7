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
        this.model = new Transformer(
                model.architecture(),
                model.embedding(),
                Collections.singletonList(part),
                model.finalNorm(),
                model.head(),
                model.contextLength());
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
        float[] row = new float[model.width()];
        start(new int[hidden.length / row.length]);
        Buffer buffer = pass.shaped(pass.hidden(), row.length);
        for (int i = 0; i < buffer.rows(); i++) {
            System.arraycopy(hidden, i * row.length, row, 0, row.length);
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
