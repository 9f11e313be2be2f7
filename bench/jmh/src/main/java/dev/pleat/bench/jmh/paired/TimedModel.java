package dev.pleat.bench.jmh.paired;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.Random;

/** A model with random weights, ready to be timed. */
final class TimedModel implements AutoCloseable {
    private final Engine engine;
    private final Sequence sequence;
    private final Batch batch = new Batch();
    private final float[] logits;
    private final int[] tokens;

    TimedModel(Transformer model, Backend backend, int threads) {
        engine = new Engine(model, Devices.open(backend, threads), model.contextLength());
        sequence = engine.newSequence();
        logits = new float[model.vocabularySize()];
        tokens = new Random(0).ints(model.contextLength(), 0, logits.length).toArray();
    }

    /** Each decoded token reads every weight, since the token table is also the head. */
    long bytes() {
        return engine.transformer().weightBytes();
    }

    /** For a prompt token, which does not go through the head. */
    long multiplies() {
        Transformer model = engine.transformer();
        return model.linears().values().stream()
                        .mapToLong(linear -> linear.form().multiplies())
                        .sum()
                - model.head().form().multiplies();
    }

    /** Nanoseconds to read a prompt from the start. */
    long prefill(int count) {
        sequence.truncate(0);
        int[] prompt = Arrays.copyOf(tokens, count);
        long start = System.nanoTime();
        sequence.read(batch, prompt, 0, logits);
        return System.nanoTime() - start;
    }

    /** Nanoseconds to decode the token at a position, which may not be beyond those that it has seen. */
    long decode(int position) {
        sequence.truncate(position);
        long start = System.nanoTime();
        engine.forward(batch.clear().add(sequence, tokens, position, 1, Batch.Phase.GENERATED, logits));
        return System.nanoTime() - start;
    }

    @Override
    public void close() {
        engine.close();
    }
}
