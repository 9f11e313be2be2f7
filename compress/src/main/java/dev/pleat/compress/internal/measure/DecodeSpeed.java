package dev.pleat.compress.internal.measure;

import dev.pleat.compress.internal.Progress;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;

/**
 * A brief trial of decoding, in which a result and its source take turns. It goes on until the result stops getting
 * faster, since the first rounds run before the kernels are compiled.
 *
 * @param tokensPerSecond in the result's fastest round
 * @param speedup the median over the pairs of tokens in the last rounds
 */
public record DecodeSpeed(double tokensPerSecond, double speedup) {
    /** What an encoder is timed on. */
    public static final int SENTENCE_TOKENS = 32;

    private static final int ROUND_TOKENS = 8;

    private static final int STEADY_ROUNDS = 6;
    private static final double STEADY = 0.95;
    private static final long MOST_NANOS = 20_000_000_000L;

    public static DecodeSpeed of(Transformer result, Transformer source, LoadOptions options) {
        return of(result, source, options, STEADY_ROUNDS);
    }

    /** It ends when so many rounds have been no faster. */
    public static DecodeSpeed of(Transformer result, Transformer source, LoadOptions options, int steadyRounds) {
        try (Decoder ours = new Decoder(result, options);
                Decoder theirs = new Decoder(source, options)) {
            List<Double> ratios = new ArrayList<>();
            long start = System.nanoTime();
            long fastest = Long.MAX_VALUE;
            for (int steady = 0; steady < steadyRounds && System.nanoTime() - start < MOST_NANOS; ) {
                Progress.stopIfInterrupted();
                long round = 0;
                for (int i = 0; i < ROUND_TOKENS; i++) {
                    long nanos = ours.decode();
                    ratios.add((double) theirs.decode() / nanos);
                    round += nanos;
                }
                steady = round < STEADY * fastest ? 0 : steady + 1;
                fastest = Math.min(fastest, round);
            }
            double[] last = ratios.reversed().stream()
                    .limit((long) ROUND_TOKENS * steadyRounds / 2)
                    .mapToDouble(ratio -> ratio)
                    .sorted()
                    .toArray();
            return new DecodeSpeed(ROUND_TOKENS * 1e9 / fastest, last[last.length / 2]);
        }
    }

    private static final class Decoder implements AutoCloseable {
        private final Engine engine;
        private final Sequence sequence;
        private final Batch batch = new Batch();
        private final int[] tokens;
        private final float[] logits;
        private int decoded;

        Decoder(Transformer model, LoadOptions options) {
            tokens = new Random(0)
                    .ints(
                            Math.min(model.isEncoder() ? SENTENCE_TOKENS : ROUND_TOKENS, model.contextLength()),
                            0,
                            model.vocabularySize())
                    .toArray();
            logits = new float[model.tokenOutputs()];
            engine = new Engine(model, Devices.open(options.backend(), options.threads()), tokens.length);
            sequence = engine.newSequence();
        }

        /** The nanoseconds that one more token takes, or an encoder's sentence. */
        long decode() {
            boolean whole = engine.transformer().isEncoder();
            int position = whole ? 0 : decoded++ % tokens.length;
            sequence.truncate(position);
            long start = System.nanoTime();
            engine.forward(batch.clear()
                    .add(
                            sequence,
                            tokens,
                            position,
                            whole ? tokens.length : 1,
                            whole ? Batch.Phase.PROMPT : Batch.Phase.GENERATED,
                            logits));
            return Math.max(1, System.nanoTime() - start);
        }

        @Override
        public void close() {
            engine.close();
        }
    }
}
