package dev.pleat.kernels.vector.internal;

/**
 * Writes a sum of both shorts of each row that outgrows a short. It adds the words as they are, and their high halves
 * apart, and recovers the low halves at the end. That takes one step less than widening both.
 */
final class WideSum {
    /** Each short comes with this added, so that it is never negative. */
    static final int BIAS = 1 << 15;

    private final Routine routine;
    private Value words = Value.of(0);
    private Value highs = Value.of(0);
    private int count;

    WideSum(Routine routine) {
        this.routine = routine;
    }

    void add(Value biasedShorts) {
        Value word = routine.let(Vectors.asInts(biasedShorts));
        words = routine.let(word.add(words));
        highs = routine.let(word.shiftRight(16).add(highs));
        count += 2;
    }

    Value value() {
        return of(words, highs, count);
    }

    /** From the sum of the words and that of their high halves, which hold this many shorts. */
    static Value of(Value words, Value highs, int count) {
        return words.sub(highs.shiftLeft(16)).add(highs).add(-count * BIAS);
    }
}
