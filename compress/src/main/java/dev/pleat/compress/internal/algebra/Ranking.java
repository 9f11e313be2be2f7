package dev.pleat.compress.internal.algebra;

import java.util.Arrays;
import java.util.Comparator;
import java.util.stream.IntStream;

/** Orders scores. Of equal scores, the earlier counts as the lower. */
public final class Ranking {
    private Ranking() {}

    /** The indices from the highest score to the lowest, the earlier of equal scores first. */
    public static int[] descending(double[] scores) {
        return IntStream.range(0, scores.length)
                .boxed()
                .sorted(Comparator.comparingDouble(index -> -scores[index]))
                .mapToInt(Integer::intValue)
                .toArray();
    }

    /** Marks exactly the {@code count} lowest scores from {@code from} to {@code to}, in time linear in that range. */
    public static void markLowest(float[] scores, int from, int to, int count, boolean[] marks) {
        if (count == 0) {
            return;
        }
        float threshold = select(Arrays.copyOfRange(scores, from, to), count - 1);
        int ties = count;
        for (int i = from; i < to; i++) {
            ties -= scores[i] < threshold ? 1 : 0;
        }
        for (int i = from; i < to; i++) {
            marks[i] = scores[i] < threshold || (scores[i] == threshold && ties-- > 0);
        }
    }

    /** Hoare's selection of the value that sorting would put at {@code place}. */
    private static float select(float[] values, int place) {
        for (int low = 0, high = values.length - 1; low < high; ) {
            float pivot = values[place];
            int i = low;
            int j = high;
            while (i <= j) {
                while (values[i] < pivot) {
                    i++;
                }
                while (values[j] > pivot) {
                    j--;
                }
                if (i <= j) {
                    float held = values[i];
                    values[i++] = values[j];
                    values[j--] = held;
                }
            }
            low = j < place ? i : low;
            high = place < i ? j : high;
        }
        return values[place];
    }
}
