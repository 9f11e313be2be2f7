package dev.pleat.bench.internal.profile;

import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Times many pieces of work in turn, so that whatever else slows the machine slows them all alike. */
final class Turns {
    private static final long TURN_NANOS = 10_000_000;

    /** Work that speeds up by this much has just been compiled. */
    private static final double FAR_FASTER = 1.6;

    private Turns() {}

    /** The seconds of one run of each, in each of so many rounds. Timing ends once nothing has become far faster in as many. */
    static double[][] seconds(List<Runnable> works, int rounds) {
        double[][] recent = new double[works.size()][rounds];
        double[] best = new double[works.size()];
        Arrays.fill(best, Double.POSITIVE_INFINITY);
        for (int round = 0, steady = 0; steady < rounds; round++, steady++) {
            for (int i = 0; i < best.length; i++) {
                double seconds = turn(works.get(i));
                recent[i][round % rounds] = seconds;
                steady = seconds * FAR_FASTER < best[i] ? 0 : steady;
                best[i] = Math.min(best[i], seconds);
            }
        }
        return recent;
    }

    /** The median ratio of two pieces' times in one round, which the machine's drift moves less than it does either. */
    static double ratio(double[] one, double[] other) {
        return median(IntStream.range(0, one.length)
                .mapToDouble(round -> one[round] / other[round])
                .toArray());
    }

    static double median(double[] values) {
        return Arrays.stream(values).sorted().toArray()[values.length / 2];
    }

    private static double turn(Runnable work) {
        long start = System.nanoTime();
        int runs = 0;
        for (; runs == 0 || System.nanoTime() - start < TURN_NANOS; runs++) {
            work.run();
        }
        return (System.nanoTime() - start) / 1e9 / runs;
    }
}
