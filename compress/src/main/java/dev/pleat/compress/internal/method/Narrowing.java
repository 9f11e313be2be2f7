package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.form.Linear;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.function.Predicate;
import java.util.stream.IntStream;

/** Removes whole attention heads or MLP channels from a sublayer, with the rows and columns that serve only them. */
public final class Narrowing {
    private final Sublayer sublayer;
    private final Memory memory;

    public Narrowing(Sublayer sublayer, Memory memory) {
        this.sublayer = sublayer;
        this.memory = memory;
    }

    /** Refuses maps whose channels cannot simply be left out. */
    public static void requirePlain(String step, Transformer model, Predicate<String> chosen) {
        model.linears().forEach((name, linear) -> {
            Form form = linear.form();
            boolean plain = form instanceof dev.pleat.runtime.internal.form.Matrix
                    && form.matrices().stream().noneMatch(Packed::isSparse);
            if (name.startsWith("blocks.") && chosen.test(name) && (!plain || name.endsWith("Turn"))) {
                throw new PleatException(step + " cannot remove channels from " + name + ", which is " + form
                        + ". Start from a model that is not rotated, factored or sparse.");
            }
        });
    }

    /** The channels in a head, or 1. */
    private int unitWidth() {
        return sublayer instanceof Attention attention ? attention.heads().width() : 1;
    }

    public int units() {
        return sublayer.last().inputs() / unitWidth();
    }

    /**
     * How many units to remove at a time: one head, or up to {@code most} channels. A later Hadamard transform mixes no
     * more channels than divide the width, and a later quantizer would pad the width anyway.
     */
    public int run(int most) {
        return sublayer instanceof Attention
                ? 1
                : Math.min(
                        most, Math.max(1, Math.min(Integer.lowestOneBit(units()), Integer.highestOneBit(units() / 4))));
    }

    /** The weights of the last map. */
    public Matrix last() {
        return Packer.unpack(sublayer.last().form().matrices().getFirst());
    }

    /** The channels of the units whose channels' scores have the highest sums, in their order. */
    public int[] best(double[] scores, int units) {
        int width = unitWidth();
        double[] sums = IntStream.range(0, units())
                .mapToDouble(unit ->
                        Arrays.stream(scores, unit * width, (unit + 1) * width).sum())
                .toArray();
        return channels(
                Arrays.stream(Ranking.descending(sums), 0, units).sorted().toArray());
    }

    /** The sublayer with only these channels. {@code last} has its last map's new weights, a column for each. */
    public Sublayer keep(int[] channels, Matrix last) {
        Linear output = sublayer.last().withForm(packer(sublayer.last()).dense(last));
        return switch (sublayer) {
            case Mlp mlp ->
                new Mlp(
                        mlp.gate() == null ? null : rows(mlp.gate(), channels),
                        rows(mlp.up(), channels),
                        output,
                        mlp.activation());
            case Attention attention -> keepHeads(attention, channels, output);
        };
    }

    /** A key-value head goes when no query head reads it any more. */
    private Attention keepHeads(Attention attention, int[] channels, Linear output) {
        Heads heads = attention.heads();
        int[] read = IntStream.range(0, channels.length / heads.width())
                .map(head -> heads.keyValueHeadOf()[channels[head * heads.width()] / heads.width()])
                .toArray();
        int[] keyValueHeads = Arrays.stream(read).distinct().sorted().toArray();
        int[] renumbered = Arrays.stream(read)
                .map(head -> Arrays.binarySearch(keyValueHeads, head))
                .toArray();
        return new Attention(
                rows(attention.query(), channels),
                rows(attention.key(), channels(keyValueHeads)),
                rows(attention.value(), channels(keyValueHeads)),
                output,
                new Heads(
                        heads.width(), keyValueHeads.length, renumbered, heads.scale(), heads.window(), heads.causal()),
                attention.queryNorm(),
                attention.keyNorm(),
                attention.rotary());
    }

    private int[] channels(int[] units) {
        int width = unitWidth();
        return Arrays.stream(units)
                .flatMap(unit -> IntStream.range(unit * width, (unit + 1) * width))
                .toArray();
    }

    /** The rows keep their very words, whatever their encoding. */
    private Linear rows(Linear linear, int[] rows) {
        Packed stored = linear.form().matrices().getFirst();
        Packed.Shape shape = new Packed.Shape(rows.length, stored.columns(), stored.encoding());
        Packed kept = Packed.fromWords(
                memory, shape, Parallel.threads(), () -> (row, words) -> stored.readWords(rows[row], words));
        float[] bias = linear.bias();
        return Linear.of(
                kept,
                bias == null
                        ? null
                        : Matrix.of(1, rows.length, (_, j) -> bias[rows[j]]).values());
    }

    private Packer packer(Linear linear) {
        return Packer.like(linear.form().matrices().getFirst(), memory);
    }
}
