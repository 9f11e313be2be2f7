package dev.pleat.bench.jmh.paired;

import dev.pleat.bench.internal.profile.RandomWeights;
import dev.pleat.bench.jmh.Style;
import dev.pleat.kernels.internal.device.Activation;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Norm;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.loader.internal.stored.NestedSize;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Embedding;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Residual;
import dev.pleat.runtime.internal.model.Rotary;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.BiFunction;
import java.util.stream.IntStream;

/** The sizes of a Llama with a tied head and heads of 64. */
record ModelShape(int width, int blocks, int queryHeads, int keyValueHeads, int channels, int vocabulary) {
    /** Llama-3.2-1B's. */
    static final ModelShape BILLION = new ModelShape(2048, 16, 32, 8, 8192, 128_256);

    /** SmolLM2-135M's. */
    static final ModelShape SMALL = new ModelShape(576, 30, 9, 3, 1536, 49_152);

    private static final int HEAD_WIDTH = 64;

    ModelShape withoutBlocks(double share) {
        return new ModelShape(width, kept(blocks, share), queryHeads, keyValueHeads, channels, vocabulary);
    }

    ModelShape withoutHeadsAndChannels(double share) {
        return new ModelShape(
                width, blocks, kept(queryHeads, share), kept(keyValueHeads, share), kept(channels, share), vocabulary);
    }

    /** Every block loses that share of its query heads, and of its channels in groups of 32. */
    NestedSize nested(double share) {
        return new NestedSize(
                share, inEachBlock(kept(queryHeads, share)), inEachBlock(32 * kept(channels / 32, share)));
    }

    private int[] inEachBlock(int count) {
        return IntStream.generate(() -> count).limit(blocks).toArray();
    }

    private static int kept(int count, double removed) {
        return (int) Math.round(count * (1 - removed));
    }

    /** A model whose blocks' maps are in a style, and whose token table is one matrix in another. */
    Transformer build(RandomWeights weights, Encoding encoding, Style style, Style tableStyle) {
        float[] gain = new float[width];
        Arrays.fill(gain, 1);
        Norm norm = Norm.rms(gain, 1e-5f);
        float[] frequencies = new float[HEAD_WIDTH / 2];
        for (int i = 0; i < frequencies.length; i++) {
            frequencies[i] = (float) Math.pow(500_000, -2.0 * i / HEAD_WIDTH);
        }
        Rotary rotary = new Rotary(frequencies, 1);
        int[] shared = IntStream.range(0, queryHeads)
                .map(head -> head * keyValueHeads / queryHeads)
                .toArray();
        Heads heads = new Heads(HEAD_WIDTH, keyValueHeads, shared, 0.125f, 0);
        BiFunction<Integer, Integer, Linear> map =
                (rows, columns) -> Linear.of(style.make(weights, rows, columns, encoding));

        List<Block> all = new ArrayList<>();
        for (int i = 0; i < blocks; i++) {
            Attention attention = new Attention(
                    map.apply(queryHeads * HEAD_WIDTH, width),
                    map.apply(keyValueHeads * HEAD_WIDTH, width),
                    map.apply(keyValueHeads * HEAD_WIDTH, width),
                    map.apply(width, queryHeads * HEAD_WIDTH),
                    heads,
                    null,
                    null,
                    rotary);
            Mlp mlp = new Mlp(
                    map.apply(channels, width),
                    map.apply(channels, width),
                    map.apply(width, channels),
                    Activation.SILU);
            all.add(new Block(Residual.preNorm(norm, attention), Residual.preNorm(norm, mlp)));
        }
        Form table = tableStyle.make(weights, vocabulary, width, encoding);
        Embedding embedding = new Embedding(table.matrices().getFirst(), 1, null, null, 0);
        return new Transformer("llama", embedding, all, norm, Linear.of(table), 8192);
    }
}
