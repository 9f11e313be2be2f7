package dev.pleat.runtime.internal.text;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.ThreadPool;
import dev.pleat.runtime.Comparison;
import dev.pleat.runtime.Score;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Variant;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Measures predictions over consecutive whole windows of tokens, each read from an empty cache. Every position but a
 * window's first counts. Only a few rows of logits exist at a time.
 */
public final class Scorer {
    /** Each run of rows decodes every weight again, so a large heap takes more rows at once. */
    private static final int LOGIT_FLOATS =
            (int) Math.max(3 << 20, Math.min(16 << 20, Runtime.getRuntime().maxMemory() / 128));

    private final Engine engine;
    private final Sequence sequence;
    private final Batch batch = new Batch(() -> Thread.currentThread().isInterrupted());
    private final float[][] logits;
    private double surprise;
    private int scored;

    // Of each row that was read last.
    private final int[] likeliest;
    private final double[] logTotals;
    private final double[] gaps;

    private Scorer(Sequence sequence, int rows) {
        engine = sequence.variant().engine();
        this.sequence = sequence;
        logits = new float[rows][engine.transformer().vocabularySize()];
        likeliest = new int[rows];
        logTotals = new double[rows];
        gaps = new double[rows];
    }

    public static Score score(Engine model, int[] tokens, int window) {
        return score(model.variant(null), tokens, window);
    }

    public static Score score(Variant variant, int[] tokens, int window) {
        int rows = rowsAtOnce(variant.engine(), tokens, window);
        try (Sequence sequence = variant.newSequence()) {
            Scorer scorer = new Scorer(sequence, rows);
            forEachRun(tokens, window, rows, (from, count) -> scorer.score(tokens, from, count, window, null));
            return scorer.result();
        }
    }

    public static Comparison compare(Engine model, Engine reference, int[] tokens, int window) {
        return compare(model.variant(null), reference, tokens, window);
    }

    public static Comparison compare(Variant variant, Engine reference, int[] tokens, int window) {
        Engine model = variant.engine();
        int size = model.transformer().vocabularySize();
        int referenceSize = reference.transformer().vocabularySize();
        if (size != referenceSize) {
            throw new PleatException("The model has a vocabulary of " + size + " and its reference one of "
                    + referenceSize + ". Compare models that share a tokenizer.");
        }
        int rows = Math.min(rowsAtOnce(model, tokens, window), rowsAtOnce(reference, tokens, window));
        try (Sequence sequence = variant.newSequence();
                Sequence referenceSequence = reference.newSequence()) {
            Pair pair = new Pair(new Scorer(sequence, rows), new Scorer(referenceSequence, rows));
            forEachRun(tokens, window, rows, (from, count) -> pair.compare(tokens, from, count, window));
            return pair.result();
        }
    }

    /** A row for each of one window's tokens. */
    public static Tensor logits(Engine engine, int[] tokens) {
        int size = engine.transformer().vocabularySize();
        int rows = rowsAtOnce(engine, tokens, tokens.length);
        float[] all = new float[Shapes.sizeOf(tokens.length, size)];
        try (Sequence sequence = engine.newSequence()) {
            Scorer scorer = new Scorer(sequence, rows);
            for (int from = 0; from < tokens.length; from += rows) {
                int count = Math.min(rows, tokens.length - from);
                scorer.read(tokens, from, count);
                for (int row = 0; row < count; row++) {
                    System.arraycopy(scorer.logits[row], 0, all, (from + row) * size, size);
                }
            }
        }
        return Tensor.of(all, tokens.length, size);
    }

    private static int rowsAtOnce(Engine engine, int[] tokens, int window) {
        if (window < 2 || window > engine.contextLength()) {
            throw new PleatException(
                    "A window to score has 2 to " + engine.contextLength() + " tokens, not " + window + ".");
        }
        if (tokens.length < window) {
            throw new PleatException("The text has " + tokens.length + " tokens, too few for one window of " + window
                    + ". Give more text or a shorter window.");
        }
        engine.requireInVocabulary(tokens, 0, tokens.length);
        int affordable = Math.max(1, LOGIT_FLOATS / engine.transformer().vocabularySize());
        return Math.min(window - 1, Math.min(engine.chunkSize(), affordable));
    }

    private interface Run {
        void accept(int from, int count);
    }

    /** A window's last token is predicted but never read. */
    private static void forEachRun(int[] tokens, int window, int rows, Run run) {
        for (int start = 0; tokens.length - start >= window; start += window) {
            for (int read = 0; read < window - 1; read += rows) {
                run.accept(start + read, Math.min(rows, window - 1 - read));
            }
        }
    }

    private void read(int[] tokens, int from, int count) {
        batch.clear().add(sequence, tokens, from, count, Batch.Phase.PROMPT, Arrays.copyOf(logits, count));
        if (!engine.forward(batch)) {
            throw new PleatException("Scoring was interrupted.");
        }
    }

    /** @param other another model's logits for the same tokens, to measure the gaps to */
    private void score(int[] tokens, int from, int count, int window, float @Nullable [][] other) {
        sequence.truncate(from % window);
        read(tokens, from, count);
        ThreadPool.shared()
                .run(engine.device().threads(), count, (row, worker) -> sum(row, other == null ? null : other[row]));
        for (int row = 0; row < count; row++) {
            surprise += logTotals[row] - logits[row][tokens[from + row + 1]];
        }
        scored += count;
    }

    /** A row's gap is how far its logits exceed the other's, on average over its own probabilities. */
    private void sum(int row, float @Nullable [] other) {
        float[] values = logits[row];
        likeliest[row] = Logits.likeliest(values);
        double top = values[likeliest[row]];
        double total = 0;
        double gap = 0;
        for (int token = 0; token < values.length; token++) {
            double weight = Math.exp(values[token] - top);
            total += weight;
            gap += other == null || weight == 0 ? 0 : weight * ((double) values[token] - other[token]);
        }
        logTotals[row] = top + Math.log(total);
        gaps[row] = gap / total;
    }

    private Score result() {
        return new Score(Math.exp(surprise / scored), scored);
    }

    private static final class Pair {
        private final Scorer model;
        private final Scorer reference;
        private double divergence;
        private int agreements;

        Pair(Scorer model, Scorer reference) {
            this.model = model;
            this.reference = reference;
        }

        void compare(int[] tokens, int from, int count, int window) {
            model.score(tokens, from, count, window, null);
            reference.score(tokens, from, count, window, model.logits);
            for (int row = 0; row < count; row++) {
                agreements += model.likeliest[row] == reference.likeliest[row] ? 1 : 0;
                // Σ p·(log p − log q), which rounding must not take below zero.
                divergence += Math.max(0, reference.gaps[row] - reference.logTotals[row] + model.logTotals[row]);
            }
        }

        Comparison result() {
            return new Comparison(
                    model.result(), reference.result(), divergence / model.scored, (double) agreements / model.scored);
        }
    }
}
