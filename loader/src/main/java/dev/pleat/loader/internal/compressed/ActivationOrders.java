package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.tensor.Tensor;
import dev.pleat.runtime.internal.form.Permutation;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Act-order scatters each group's columns over the row. Gathering them again makes the groups ordinary ones, at the cost
 * of permuting the input. Equal permutations are one instance, so projections of one input permute it once.
 */
final class ActivationOrders {
    private final Map<IntBuffer, Permutation> known = new HashMap<>();

    /** The permutation that a tensor of each column's group calls for, or null if the groups are in order. */
    @Nullable
    Permutation of(Tensor tensor, Memory scratch, int columns, int groupSize) {
        int[] groups = Grid.integers(tensor, scratch, columns);
        if (Arrays.stream(groups).allMatch(group -> group == -1)) {
            return null; // compressed-tensors' mark for an order that was never set
        }
        int[] filled = new int[Sizes.divideUp(columns, groupSize)];
        int[] sources = new int[columns];
        boolean inOrder = true;
        for (int column = 0; column < columns; column++) {
            int group = groups[column];
            if (group < 0
                    || group >= filled.length
                    || filled[group] == Math.min(groupSize, columns - group * groupSize)) {
                throw new PleatException("Tensor " + tensor.name() + " does not divide its " + columns
                        + " columns into groups of " + Math.min(groupSize, columns) + ": column " + column
                        + " is in group " + group + ". Check group_size, or download the model again.");
            }
            int place = group * groupSize + filled[group]++;
            sources[place] = column;
            inOrder &= place == column;
        }
        return inOrder ? null : known.computeIfAbsent(IntBuffer.wrap(sources), unused -> new Permutation(sources));
    }
}
