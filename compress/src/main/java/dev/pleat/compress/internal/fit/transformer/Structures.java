package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.calibration.Depths;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.method.Narrowing;
import dev.pleat.compress.internal.rotation.ModelRotation;
import dev.pleat.compress.internal.steps.Rcpu;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.model.Attention;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Mlp;
import dev.pleat.runtime.internal.model.Sublayer;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** Makes each variant of a transformer's units, in floats, and puts it in a model. */
final class Structures {
    private static final ModelRotation.Options AT_RUN_TIME = new ModelRotation.Options(false, true, 0);

    private final Transformer source;
    private final int[] depths;
    private final Memory memory;
    private final IntFunction<Matrix> innerGram;

    /** For each variant, a model whose unit is that variant. */
    private final Map<String, Transformer> made = new HashMap<>();

    /** @param innerGram of what a unit's last map reads in the source */
    Structures(Transformer source, Memory memory, IntFunction<Matrix> innerGram) {
        this.source = source;
        this.memory = memory;
        this.innerGram = innerGram;
        depths = Depths.occupied(source);
    }

    /**
     * Into how many equal pieces a sublayer is cut to narrow it. An attention's are its key-value heads with their queries,
     * so that its size does not depend on which go. An MLP's are wide enough for a Hadamard transform.
     */
    static int pieces(Sublayer sublayer) {
        if (!(sublayer instanceof Attention attention)) {
            int channels = sublayer.last().inputs();
            return channels % 128 == 0 ? 4 : channels % 32 == 0 ? channels / 32 : 1;
        }
        int[] read = attention.heads().keyValueHeadOf();
        int shared = attention.heads().keyValueHeads();
        boolean even = read.length % shared == 0
                && IntStream.range(0, read.length).allMatch(head -> read[head] == head / (read.length / shared));
        return !even ? 1 : shared == 1 ? read.length : shared;
    }

    int depth(Variant variant) {
        return variant.sublayer() ? depths[variant.unit()] : Depths.ofHead(source);
    }

    /** The model with this variant in its unit's place. */
    Transformer place(Transformer model, Variant variant) {
        Transformer holder = holder(variant);
        return variant.sublayer()
                ? Depths.with(model, depth(variant), Depths.part(holder, depth(variant)))
                : holder.withBlocks(model.blocks());
    }

    List<Packed> matrices(Variant variant) {
        Transformer holder = holder(variant);
        int depth = depth(variant);
        return !variant.sublayer()
                ? TransformerMenu.ends(holder)
                : TransformerMenu.roles(holder, depth).stream()
                        .map(role -> Objects.requireNonNull(role.in(holder, depth / 2))
                                .form()
                                .matrices()
                                .getFirst())
                        .toList();
    }

    private Transformer holder(Variant variant) {
        Transformer holder = made.get(variant.key());
        if (holder == null) { // making one may ask for another
            holder =
                    variant.sublayer() ? Depths.with(source, depth(variant), sublayer(variant)) : ends(variant.basis());
            made.put(variant.key(), holder);
        }
        return holder;
    }

    private Block sublayer(Variant variant) {
        Block part = variant.kept() == 0 ? Depths.EMPTY : Depths.part(source, depth(variant));
        if (variant.basis() == Variant.Basis.PLAIN) {
            return part;
        }
        return new ModelRotation(source, AT_RUN_TIME, memory, Parallel.threads())
                .rotate(variant.isWhole() ? part : narrowed(part, variant));
    }

    /** Keeps the heads or channels that add most to the output, and refits the last map to them. */
    private Block narrowed(Block part, Variant variant) {
        Sublayer sublayer = part.residuals().getFirst().sublayer();
        Narrowing narrowing = new Narrowing(sublayer, memory);
        Matrix weights = narrowing.last();
        Matrix gram = innerGram.apply(variant.unit());
        double[] norms = Arrays.stream(gram.diagonal()).map(Math::sqrt).toArray();
        double[] own = Rcpu.Score.WANDA.of(weights, norms, norms, 1);
        int run = sublayer instanceof Attention ? own.length / pieces(sublayer) : 1;
        double[] scores = IntStream.range(0, own.length)
                .mapToDouble(j ->
                        Arrays.stream(own, j / run * run, (j / run + 1) * run).sum())
                .toArray();
        int[] kept = narrowing.best(scores, (int) Math.round(variant.kept() * narrowing.units()));
        return switch (narrowing.keep(kept, Rcpu.compensate(weights, gram, kept, Rcpu.Fit.RIDGE))) {
            case Attention attention ->
                new Block(Objects.requireNonNull(part.attention()).around(attention), null);
            case Mlp mlp -> new Block(null, Objects.requireNonNull(part.mlp()).around(mlp));
        };
    }

    private Transformer ends(Variant.Basis basis) {
        if (basis == Variant.Basis.PLAIN) {
            return source;
        }
        Transformer rotated = new ModelRotation(
                        source.withBlocks(List.of(Depths.EMPTY)), AT_RUN_TIME, memory, Parallel.threads())
                .rotate(() -> {});
        return basis == Variant.Basis.CENTRED ? Centring.of(rotated, memory) : rotated;
    }
}
