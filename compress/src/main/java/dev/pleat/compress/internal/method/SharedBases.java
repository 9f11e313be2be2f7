package dev.pleat.compress.internal.method;

import dev.pleat.compress.internal.algebra.Cholesky;
import dev.pleat.compress.internal.algebra.LowRank;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Stepper;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Finds the right factors that matrices in neighbouring blocks share, from their inputs in the unchanged model. */
public final class SharedBases {
    private final Observer observer;
    private final Transformer model;
    private final int run;
    private final Map<String, Integer> ranks;
    private final Map<String, Form> bases = new HashMap<>();
    private int first = -1;

    /** @param ranks by layer name, as {@link RankBudget} gives them */
    public SharedBases(Observer observer, Transformer model, int run, Map<String, Integer> ranks) {
        this.observer = observer;
        this.model = model;
        this.run = run;
        this.ranks = ranks;
    }

    /** The layers of a run of blocks. Those of one role go together if they read the hidden state as it is. */
    public static List<List<Layer>> groups(Observer observer, Transformer model, int first, int run) {
        return List.copyOf(IntStream.range(first, Math.min(model.blocks().size(), first + run))
                .boxed()
                .flatMap(block -> observer.layers(block).stream())
                .collect(Collectors.groupingBy(
                        layer -> readsHidden(layer) ? layer.role().name() : layer.name(),
                        LinkedHashMap::new,
                        Collectors.toList()))
                .values());
    }

    private static boolean readsHidden(Layer layer) {
        return layer.role().tap() == Stepper.Tap.INPUT
                && layer.name().equals(layer.role().nameIn(layer.block()));
    }

    /** Gathers the groups' Gram matrices in the order that the model runs. */
    public static void gather(List<List<Layer>> groups) {
        groups.stream()
                .flatMap(List::stream)
                .sorted(Comparator.comparingInt(Layer::block).thenComparing(Layer::role))
                .forEach(layer -> layer.inputs().gram());
    }

    public static Matrix stacked(List<Layer> group) {
        return Matrix.stack(group.stream().map(Layer::weights).toList());
    }

    /** Of all the members' inputs together. */
    public static Cholesky whitening(List<Layer> group) {
        return Cholesky.of(
                group.stream()
                        .map(layer -> layer.inputs().gram())
                        .reduce(Matrix::plus)
                        .orElseThrow(),
                0);
    }

    /** The left factor C for which C·basis is closest to the weights on the inputs. */
    public static Matrix coefficients(Matrix weights, Matrix basis, Cholesky whitening) {
        Matrix whitened = basis.times(whitening.lower()).transposed();
        return Cholesky.of(whitened.gram(), 0)
                .solve(weights.times(whitening.lower().times(whitened)));
    }

    /** Null if the layer shares nothing. Ask in the order of the blocks. */
    public @Nullable Form of(Layer layer) {
        if (first != layer.block() / run * run) {
            first = layer.block() / run * run;
            List<List<Layer>> shared = groups(observer, model, first, run).stream()
                    .filter(group -> group.size() > 1 && rank(group) != RankBudget.WHOLE)
                    .toList();
            gather(shared);
            bases.clear();
            for (List<Layer> group : shared) {
                LowRank factors = LowRank.nearest(stacked(group), whitening(group), rank(group));
                Form basis = group.getFirst().packer().dense(factors.balanced().right());
                group.forEach(member -> bases.put(member.name(), basis));
            }
        }
        return bases.get(layer.name());
    }

    private int rank(List<Layer> group) {
        return Objects.requireNonNull(ranks.get(group.getFirst().name()));
    }
}
