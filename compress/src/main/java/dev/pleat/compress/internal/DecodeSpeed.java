package dev.pleat.compress.internal;

import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Random;

/** A brief trial of decoding. The fastest round counts, since the first ones run before the kernels are compiled. */
final class DecodeSpeed {
    private static final int ROUND_TOKENS = 16;
    private static final int MOST_ROUNDS = 24;
    private static final long MOST_NANOS = 3_000_000_000L;

    private DecodeSpeed() {}

    static double tokensPerSecond(Transformer model, LoadOptions options) {
        int length = Math.min(ROUND_TOKENS, model.contextLength());
        int[] tokens = new Random(0).ints(length, 0, model.vocabularySize()).toArray();
        float[] logits = new float[model.vocabularySize()];
        try (Engine engine = new Engine(model, Devices.open(options.backend(), options.threads()), length);
                Sequence sequence = engine.newSequence()) {
            Batch batch = new Batch();
            long fastest = Long.MAX_VALUE;
            long spent = 0;
            for (int round = 0; round < MOST_ROUNDS && spent < MOST_NANOS; round++) {
                Progress.stopIfInterrupted();
                sequence.truncate(0);
                long start = System.nanoTime();
                for (int i = 0; i < length; i++) {
                    engine.forward(batch.clear().add(sequence, tokens, i, 1, Batch.Phase.GENERATED, logits));
                }
                long nanos = Math.max(1, System.nanoTime() - start);
                fastest = Math.min(fastest, nanos);
                spent += nanos;
            }
            return length * 1e9 / fastest;
        }
    }
}
