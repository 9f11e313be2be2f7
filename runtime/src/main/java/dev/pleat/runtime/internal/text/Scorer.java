package dev.pleat.runtime.internal.text;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Comparison;
import dev.pleat.runtime.Score;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Variant;
import java.util.Arrays;

/**
 * Measures predictions over consecutive whole windows of tokens, each read from an empty cache. Every position but a
 * window's first counts. Only a few rows of logits exist at a time.
 */
public final class Scorer {
    private static final int LOGIT_FLOATS = 3 << 20;

    private final Engine engine;
    private final Sequence sequence;
    private final Batch batch = new Batch(() -> Thread.currentThread().isInterrupted());
    private final float[][] logits;
    private double surprise;
    private int scored;

    // Of the row that was scored last.
    private int likeliest;
    private double logTotal;

    private Scorer(Engine engine, Sequence sequence, int rows) {
        this.engine = engine;
        this.sequence = sequence;
        logits = new float[rows][engine.transformer().vocabularySize()];
    }

    public static Score score(Engine model, int[] tokens, int window) {
        return score(model.variant(null), tokens, window);
    }

    public static Score score(Variant variant, int[] tokens, int window) {
        Engine model = variant.engine();
        int rows = rowsAtOnce(model, tokens, window);
        try (Sequence sequence = variant.newSequence()) {
            Scorer scorer = new Scorer(model, sequence, rows);
            forEachRun(tokens, window, rows, (from, count) -> {
                scorer.read(tokens, from, count, window);
                for (int row = 0; row < count; row++) {
                    scorer.count(row, tokens[from + row + 1]);
                }
            });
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
            Pair pair = new Pair(new Scorer(model, sequence, rows), new Scorer(reference, referenceSequence, rows));
            forEachRun(tokens, window, rows, (from, count) -> pair.compare(tokens, from, count, window));
            return pair.result();
        }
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

    private void read(int[] tokens, int from, int count, int window) {
        sequence.truncate(from % window);
        batch.clear().add(sequence, tokens, from, count, Batch.Phase.PROMPT, Arrays.copyOf(logits, count));
        if (!engine.forward(batch)) {
            throw new PleatException("Scoring was interrupted.");
        }
    }

    private void count(int row, int actual) {
        float[] values = logits[row];
        likeliest = Logits.likeliest(values);
        double top = values[likeliest];
        double total = 0;
        for (float value : values) {
            total += Math.exp(value - top);
        }
        logTotal = top + Math.log(total);
        surprise += logTotal - values[actual];
        scored++;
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
            model.read(tokens, from, count, window);
            reference.read(tokens, from, count, window);
            for (int row = 0; row < count; row++) {
                model.count(row, tokens[from + row + 1]);
                reference.count(row, tokens[from + row + 1]);
                agreements += model.likeliest == reference.likeliest ? 1 : 0;
                divergence += divergence(reference.logits[row], model.logits[row]);
            }
        }

        /** Σ p·(log p − log q), which rounding must not take below zero. */
        private double divergence(float[] expected, float[] actual) {
            double sum = 0;
            for (int token = 0; token < expected.length; token++) {
                double logP = expected[token] - reference.logTotal;
                double p = Math.exp(logP);
                sum += p == 0 ? 0 : p * (logP - (actual[token] - model.logTotal));
            }
            return Math.max(0, sum);
        }

        Comparison result() {
            return new Comparison(
                    model.result(), reference.result(), divergence / model.scored, (double) agreements / model.scored);
        }
    }
}
