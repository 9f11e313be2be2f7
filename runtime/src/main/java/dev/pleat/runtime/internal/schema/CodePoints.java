package dev.pleat.runtime.internal.schema;

import java.util.Arrays;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/** A set of code points: those from each even entry of {@code bounds} up to, but without, the next entry. */
record CodePoints(int[] bounds) {
    static final CodePoints NONE = new CodePoints(new int[0]);
    static final CodePoints ALL = range(0, Character.MAX_CODE_POINT);

    static CodePoints range(int low, int high) {
        return new CodePoints(new int[] {low, high + 1});
    }

    static CodePoints of(int... codePoints) {
        return Arrays.stream(codePoints).mapToObj(c -> range(c, c)).reduce(NONE, CodePoints::or);
    }

    boolean contains(int codePoint) {
        int found = Arrays.binarySearch(bounds, codePoint);
        return (found >= 0 ? found + 1 : -found - 1) % 2 == 1;
    }

    CodePoints or(CodePoints other) {
        return where(other, c -> contains(c) || other.contains(c));
    }

    CodePoints complement() {
        return where(ALL, c -> ALL.contains(c) && !contains(c));
    }

    private CodePoints where(CodePoints other, IntPredicate member) {
        return new CodePoints(IntStream.concat(Arrays.stream(bounds), Arrays.stream(other.bounds))
                .sorted()
                .distinct()
                .filter(c -> member.test(c) != member.test(c - 1))
                .toArray());
    }
}
