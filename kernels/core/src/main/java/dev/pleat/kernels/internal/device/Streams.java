package dev.pleat.kernels.internal.device;

import dev.pleat.kernels.PleatException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * The shape of KromHC's residual streams. They lie side by side in a row, as an array with an axis for each factor, the first
 * outermost.
 *
 * <p>A token's <em>logits</em> are one for reading each stream, one for writing each, and then for each factor one for each
 * permutation of its axis, in lexicographic order. Its <em>weights</em> have a square matrix in place of each factor's logits.
 */
public final class Streams {
    public static final int MOST = 32;
    public static final int LARGEST_FACTOR = 4;

    private final int[] factors;
    private final int[] table;
    private final int count;
    private final int logits;
    private final int weights;

    public Streams(int... factors) {
        if (factors.length == 0
                || Arrays.stream(factors).anyMatch(size -> size < 2 || size > LARGEST_FACTOR)
                || Arrays.stream(factors).asDoubleStream().reduce(1, (a, b) -> a * b) > MOST) {
            throw new PleatException("Streams number at most " + MOST + ", as a product of factors from 2 to "
                    + LARGEST_FACTOR + ", and not " + Arrays.toString(factors) + ".");
        }
        this.factors = factors.clone();
        count = Arrays.stream(factors).reduce(1, (a, b) -> a * b);
        logits = 2 * count + Arrays.stream(factors).map(Streams::factorial).sum();
        weights = 2 * count + Arrays.stream(factors).map(size -> size * size).sum();
        List<Integer> entries = new ArrayList<>();
        for (int size : factors) {
            entries.add(size);
            entries.add(factorial(size));
            for (int number = 0; number < factorial(size); number++) {
                addPermutation(size, number, entries);
            }
        }
        table = entries.stream().mapToInt(Integer::intValue).toArray();
    }

    private static int factorial(int size) {
        return size < 2 ? 1 : size * factorial(size - 1);
    }

    private static void addPermutation(int size, int number, List<Integer> entries) {
        List<Integer> unused = new ArrayList<>();
        while (unused.size() < size) {
            unused.add(unused.size());
        }
        for (int left = size - 1; left >= 0; number %= factorial(left--)) {
            entries.add(unused.remove(/* index */ number / factorial(left)));
        }
    }

    public int[] factors() {
        return factors.clone();
    }

    public int count() {
        return count;
    }

    public int logits() {
        return logits;
    }

    public int weights() {
        return weights;
    }

    /** For each factor: its size, how many permutations it has, and each one's source for each place. Not to be changed. */
    public int[] table() {
        return table;
    }

    @Override
    public String toString() {
        return Arrays.toString(factors);
    }
}
