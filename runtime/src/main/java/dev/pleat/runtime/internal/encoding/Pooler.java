package dev.pleat.runtime.internal.encoding;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.KeyValueCache;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Readout;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.tokenizer.Marked;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;

/** Runs an encoder on texts, several to a pass and with no padding, and pools each one's states into a vector. */
public final class Pooler implements AutoCloseable {
    /** Each text in a pass takes at least a page of every layer's cache, and keeps that much for the next pass. */
    private static final int MOST_TEXTS = 16;

    private final Engine engine;
    private final Readout readout;
    private final Batch batch = new Batch();

    // These serve one pass after another.
    private final List<Sequence> sequences = new ArrayList<>();
    private final List<float[]> states = new ArrayList<>();

    public Pooler(Engine engine) {
        this.engine = engine;
        readout = Objects.requireNonNull(engine.transformer().readout());
    }

    /** Callers take turns a pass at a time. */
    public float[][] pool(List<Marked> texts) {
        float[][] vectors = new float[texts.size()][];
        for (int first = 0, end; first < texts.size(); first = end) {
            int rows = texts.get(first).ids().length;
            for (end = first + 1;
                    end < Math.min(texts.size(), first + MOST_TEXTS)
                            && rows + texts.get(end).ids().length <= engine.chunkSize();
                    end++) {
                rows += texts.get(end).ids().length;
            }
            if (Thread.currentThread().isInterrupted()) {
                throw new PleatException("Encoding was interrupted.");
            }
            System.arraycopy(pass(texts.subList(first, end), rows), 0, vectors, first, end - first);
        }
        return vectors;
    }

    private synchronized float[][] pass(List<Marked> texts, int rows) {
        while (states.size() < rows) {
            states.add(new float[engine.transformer().width()]);
        }
        while (sequences.size() < texts.size()) {
            sequences.add(engine.newSequence());
        }
        batch.clear();
        float[][][] each = new float[texts.size()][][];
        for (int i = 0, row = 0; i < each.length; row += each[i++].length) {
            int[] ids = texts.get(i).ids();
            if (ids.length == 0) {
                throw new PleatException("A text is empty, and this model's tokenizer adds no token to it.");
            }
            each[i] = states.subList(row, row + ids.length).toArray(new float[0][]);
            sequences.get(i).restart(texts.get(i).secondType());
            batch.add(sequences.get(i), ids, 0, ids.length, Batch.Phase.PROMPT, each[i]);
        }
        engine.forward(batch);
        for (Sequence sequence : sequences) {
            if (sequence.length() > KeyValueCache.PAGE) {
                sequence.truncate(0);
            }
        }
        return Arrays.stream(each).map(this::pool).toArray(float[][]::new);
    }

    private float[] pool(float[][] tokens) {
        float[] vector = tokens[readout.pooling() == Readout.Pooling.LAST ? tokens.length - 1 : 0].clone();
        boolean summed = readout.pooling() == Readout.Pooling.MEAN || readout.pooling() == Readout.Pooling.ROOT_MEAN;
        for (int token = 1; token < tokens.length && (summed || readout.pooling() == Readout.Pooling.MAX); token++) {
            float[] state = tokens[token];
            for (int i = 0; i < vector.length; i++) {
                vector[i] = summed ? vector[i] + state[i] : Math.max(vector[i], state[i]);
            }
        }
        double squares = 0;
        for (float value : vector) {
            squares += (double) value * value;
        }
        if (!Double.isFinite(squares)) {
            throw new PleatException("The model computed a value that is not finite. Its weights are damaged.");
        }
        double count =
                readout.pooling() == Readout.Pooling.MEAN ? tokens.length : summed ? Math.sqrt(tokens.length) : 1;
        float divisor = (float) (readout.normalized() ? Math.max(Math.sqrt(squares), 1e-12) : count);
        for (int i = 0; i < vector.length; i++) {
            vector[i] /= divisor;
        }
        return vector;
    }

    /** Closes the engine. */
    @Override
    public void close() {
        engine.close();
    }
}
