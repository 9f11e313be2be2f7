package dev.pleat.compress.internal.method;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Packed;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** Turns the ranks that a method wishes for into ranks that fit in real bytes. */
public final class RankBudget {
    /** The rank of a group that stays as it is, because its factors would be no smaller. */
    public static final int WHOLE = Integer.MAX_VALUE;

    private final List<List<Layer>> groups;
    private final double ratio;

    /** @param groups the layers of each share one right factor */
    public RankBudget(List<List<Layer>> groups, double ratio) {
        this.groups = groups;
        this.ratio = ratio;
    }

    public static RankBudget ofEach(List<Layer> layers, double ratio) {
        return new RankBudget(layers.stream().map(List::of).toList(), ratio);
    }

    /** The values that one more rank takes. */
    public static int valuesPerRank(List<Layer> group) {
        return group.getFirst().columns() + group.stream().mapToInt(Layer::rows).sum();
    }

    /** The rank at which a layer's factors have as many values as it has. */
    public static double breakEven(Layer layer) {
        return (double) layer.size() / valuesPerRank(List.of(layer));
    }

    /**
     * Scales every wish by the largest factor that fits, with at least rank 1. Each layer's rank is under its name.
     *
     * @param wishes a positive rank for each group
     */
    public Map<String, Integer> fit(double[] wishes) {
        double budget =
                (1 - ratio) * groups.stream().mapToLong(RankBudget::wholeBytes).sum();
        if (spent(wishes, 0) > budget) {
            throw new PleatException("Removing " + ratio + " leaves too few bytes for any factors. Use a lower ratio.");
        }
        double fits = 0;
        double exceeds =
                Packed.MAX_COLUMNS / Math.max(1e-6, Arrays.stream(wishes).min().orElse(1));
        for (int i = 0; i < 64; i++) {
            double middle = (fits + exceeds) / 2;
            if (spent(wishes, middle) <= budget) {
                fits = middle;
            } else {
                exceeds = middle;
            }
        }
        Map<String, Integer> ranks = new HashMap<>();
        for (int i = 0; i < wishes.length; i++) {
            int rank = rank(groups.get(i), fits * wishes[i]);
            groups.get(i).forEach(layer -> ranks.put(layer.name(), rank));
        }
        return ranks;
    }

    private long spent(double[] wishes, double scale) {
        return IntStream.range(0, wishes.length)
                .mapToLong(i -> bytes(groups.get(i), rank(groups.get(i), scale * wishes[i])))
                .sum();
    }

    /** Rounds down, and then up through any padding, which is paid for anyway. */
    private static int rank(List<Layer> group, double wish) {
        int columns = group.getFirst().columns();
        int most = Math.min(columns, valuesPerRank(group) - columns);
        int rank = (int) Math.clamp(wish, 1, most);
        long bytes = bytes(group, rank);
        while (rank < most && bytes(group, rank + 1) == bytes) {
            rank++;
        }
        return bytes < wholeBytes(group) ? rank : WHOLE;
    }

    private static long bytes(List<Layer> group, int rank) {
        Layer first = group.getFirst();
        return rank == WHOLE
                ? wholeBytes(group)
                : first.packer().denseBytes(rank, first.columns())
                        + group.stream()
                                .mapToLong(layer -> layer.packer().denseBytes(layer.rows(), rank))
                                .sum();
    }

    private static long wholeBytes(List<Layer> group) {
        return group.stream().mapToLong(Layer::bytes).sum();
    }
}
