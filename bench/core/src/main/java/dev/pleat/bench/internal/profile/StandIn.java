package dev.pleat.bench.internal.profile;

import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.runtime.internal.form.Chain;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Hadamard;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.form.Matrix;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A small Llama, for timing what a token costs beyond its products. Each run decodes one token. */
final class StandIn implements Runnable, AutoCloseable {
    static final int BLOCKS = 40;
    static final int MAPS_IN_A_BLOCK = 7;

    private static final int WIDTH = 512;
    private static final int INNER = 1536;
    private static final int HEAD = 64;
    private static final int CONTEXT = 32;

    enum Style {
        PLAIN,
        ROTATED,
        FACTORED
    }

    private final WeightPool pool;
    private final Encoding encoding;
    private final Style style;
    private final Engine engine;
    private final Sequence sequence;
    private final Batch batch = new Batch();
    private final int[] token = {0};
    private final float[] logits = new float[HEAD];

    /** Takes over the device. */
    StandIn(WeightPool pool, Encoding encoding, Style style, Device device) {
        this.pool = pool;
        this.encoding = encoding;
        this.style = style;
        float[] ones = new float[WIDTH];
        Arrays.fill(ones, 1);
        Norm norm = Norm.rms(ones, 1e-5f);
        List<Block> blocks = Stream.generate(() -> block(norm)).limit(BLOCKS).collect(Collectors.toList());
        Packed table = pool.matrix(logits.length, WIDTH, encoding);
        Embedding embedding = new Embedding(table, 1, null, null, 0);
        engine = new Engine(
                new Transformer("stand-in", embedding, blocks, norm, Linear.of(table, null), CONTEXT), device, CONTEXT);
        sequence = engine.newSequence();
    }

    private Block block(Norm norm) {
        float[] frequencies = new float[HEAD / 2];
        Arrays.fill(frequencies, 0.1f);
        Heads heads = new Heads(
                HEAD, 4, IntStream.range(0, WIDTH / HEAD).map(head -> head / 2).toArray(), 0.125f, 0);
        Attention attention = new Attention(
                map(WIDTH, WIDTH),
                map(WIDTH / 2, WIDTH),
                map(WIDTH / 2, WIDTH),
                Linear.of(form(WIDTH, WIDTH)),
                heads,
                null,
                null,
                new Rotary(frequencies, 1));
        Mlp mlp = new Mlp(map(INNER, WIDTH), map(INNER, WIDTH), map(WIDTH, INNER), Activation.SILU);
        return new Block(Residual.preNorm(norm, attention), Residual.preNorm(norm, mlp));
    }

    private Linear map(int rows, int columns) {
        Form form = form(rows, columns);
        return Linear.of(style == Style.ROTATED ? Chain.of(Hadamard.of(columns), form) : form);
    }

    private Form form(int rows, int columns) {
        int rank = Math.min(rows, columns) / 2;
        return style == Style.FACTORED
                ? Chain.of(
                        new Matrix(pool.matrix(rank, columns, encoding)), new Matrix(pool.matrix(rows, rank, encoding)))
                : new Matrix(pool.matrix(rows, columns, encoding));
    }

    long weights() {
        return engine.transformer().matrices().stream()
                .mapToLong(matrix -> (long) matrix.rows() * matrix.columns())
                .sum();
    }

    @Override
    public void run() {
        sequence.truncate(sequence.length() % CONTEXT);
        engine.forward(batch.clear().add(sequence, token, 0, 1, Batch.Phase.GENERATED, logits));
    }

    @Override
    public void close() {
        engine.close();
    }
}
