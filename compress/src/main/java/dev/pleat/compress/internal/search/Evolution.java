package dev.pleat.compress.internal.search;

import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.calibration.Calibration;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A (1 + λ) evolution over profiles, which give each unit a level of compression from 0 to {@code levels - 1}. Every
 * profile keeps the total that the first ones have.
 *
 * @param savings what each unit saves by going up one level
 * @param kinds units trade only with others of their kind
 */
public record Evolution(long[] savings, int[] kinds, int levels) {
    /** The windows that the final selection is made on. */
    public static final int FINAL_WINDOWS = 20;

    private static final int CHILDREN = 8;
    private static final int SEMI_FINALISTS = 2;
    private static final int SEMI_FINAL_WINDOWS = 4;
    private static final int ATTEMPTS = 100;

    /** Lower is fitter. */
    @FunctionalInterface
    public interface Fitness {
        double of(int[] profile, int... windows);
    }

    /**
     * The first round scores the first start, and each later one runs a generation. Children are judged on a little text and then on more. The best then meets the
     * parent on the same windows every time, so the parent's score there never rises.
     */
    public int[] run(List<int[]> starts, Fitness fitness, int windows, Search search) {
        int[] finalWindows = Calibration.spread(FINAL_WINDOWS, windows);
        Set<IntBuffer> tried = new HashSet<>();
        int[] parent = starts.getFirst();
        double parentScore = Double.POSITIVE_INFINITY;
        for (int generation = 0; search.nextRound(); generation++) {
            List<int[]> children = generation == 0
                    ? List.of(parent)
                    : children(parent, generation == 1 ? starts : List.of(), tried, search.random());
            if (children.isEmpty()) {
                break;
            }
            children = fittest(children, SEMI_FINALISTS, fitness, draw(1, windows, search.random()), search);
            int[] child = fittest(children, 1, fitness, draw(SEMI_FINAL_WINDOWS, windows, search.random()), search)
                    .getFirst();
            tried.add(IntBuffer.wrap(child));
            double score = search.score(() -> fitness.of(child, finalWindows));
            if (score < parentScore) {
                parent = child;
                parentScore = score;
            }
        }
        return parent;
    }

    /** The given profiles, and then mutations. None has been in a final, so a small space is soon exhausted. */
    private List<int[]> children(int[] parent, List<int[]> given, Set<IntBuffer> tried, Random random) {
        return Stream.concat(
                        given.stream(),
                        Stream.generate(() -> offspring(parent, random)).limit(ATTEMPTS))
                .map(IntBuffer::wrap)
                .filter(child -> !tried.contains(child))
                .distinct()
                .limit(CHILDREN)
                .map(IntBuffer::array)
                .toList();
    }

    /** One child in four has a second mutation, which can step over a worse profile. */
    private int[] offspring(int[] parent, Random random) {
        int[] child = mutate(parent, random);
        return random.nextInt(4) == 0 ? mutate(child, random) : child;
    }

    /** Moves one unit a level up or down, and others the other way by just as much. Gives the parent if none can. */
    public int[] mutate(int[] parent, Random random) {
        for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
            int[] child = parent.clone();
            int first = random.nextInt(child.length);
            int direction = random.nextBoolean() ? 1 : -1;
            if (canMove(child[first], direction) && balance(child, first, direction, random)) {
                return child;
            }
        }
        return parent;
    }

    private boolean balance(int[] child, int first, int direction, Random random) {
        child[first] += direction;
        for (long owed = savings[first]; owed > 0; ) {
            long most = owed;
            int[] partners = IntStream.range(0, child.length)
                    .filter(unit -> unit != first && kinds[unit] == kinds[first])
                    .filter(unit -> savings[unit] <= most && canMove(child[unit], -direction))
                    .toArray();
            if (partners.length == 0) {
                return false;
            }
            int partner = partners[random.nextInt(partners.length)];
            child[partner] -= direction;
            owed -= savings[partner];
        }
        return true;
    }

    private boolean canMove(int level, int direction) {
        return level + direction >= 0 && level + direction < levels;
    }

    private static int[] draw(int count, int windows, Random random) {
        return random.ints(0, windows)
                .distinct()
                .limit(Math.min(count, windows))
                .toArray();
    }

    private static List<int[]> fittest(List<int[]> profiles, int count, Fitness fitness, int[] windows, Search search) {
        if (profiles.size() <= count) {
            return profiles;
        }
        double[] merits = profiles.stream()
                .mapToDouble(profile -> -search.score(() -> fitness.of(profile, windows)))
                .toArray();
        return Arrays.stream(Ranking.descending(merits), 0, count)
                .mapToObj(profiles::get)
                .toList();
    }
}
