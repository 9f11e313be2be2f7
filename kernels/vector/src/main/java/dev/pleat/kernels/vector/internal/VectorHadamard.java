package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.FLOATS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import jdk.incubator.vector.FloatVector;

/** The fast Hadamard transform. */
final class VectorHadamard {
    private static final Butterflies WITHIN_VECTORS =
            Routine.define(Butterflies.class, "Hadamard", VectorHadamard::write);

    /** For each step within a vector: each lane's partner, and the sign that its own value takes. */
    static final int[] PARTNERS = new int[4 * LANES];

    static final float[] SIGNS = new float[4 * LANES];

    static {
        for (int i = 0; i < PARTNERS.length; i++) {
            int distance = 1 << (i / LANES);
            PARTNERS[i] = (i % LANES) ^ distance;
            SIGNS[i] = ((i % LANES) & distance) == 0 ? 1 : -1;
        }
    }

    interface Butterflies {
        void run(float[] values, int from, int to, float scale);
    }

    private VectorHadamard() {}

    /** The block is at least a vector. */
    static void transform(float[] values, int at, int count, int block) {
        WITHIN_VECTORS.run(values, at, at + count, (float) (1 / Math.sqrt(block)));
        for (int distance = LANES; distance < block; distance *= 2) {
            acrossVectors(values, at, count, distance);
        }
    }

    private static void write(Routine routine) {
        int steps = Integer.numberOfTrailingZeros(LANES);
        Value[] partners = new Value[steps];
        Value[] signs = new Value[steps];
        for (int step = 0; step < steps; step++) {
            Value at = Value.of(step * LANES);
            partners[step] = routine.let(Vectors.load(Value.field(VectorHadamard.class, "PARTNERS", int[].class), at));
            signs[step] = routine.let(Vectors.load(Value.field(VectorHadamard.class, "SIGNS", float[].class), at));
        }
        routine.loop(routine.parameter(1), routine.parameter(2), LANES, at -> {
            Value x = routine.let(Vectors.load(routine.parameter(0), at).mul(routine.parameter(3)));
            for (int step = 0; step < steps; step++) {
                x = routine.let(
                        x.fma(signs[step], Vectors.asFloats(Vectors.select(Vectors.asInts(x), partners[step]))));
            }
            routine.perform(Vectors.store(x, routine.parameter(0), at));
        });
    }

    private static void acrossVectors(float[] values, int at, int count, int distance) {
        for (int i = 0; i < count / 2; i += LANES) {
            int low = at + i + (i & -distance);
            FloatVector first = FloatVector.fromArray(FLOATS, values, low);
            FloatVector second = FloatVector.fromArray(FLOATS, values, low + distance);
            first.add(second).intoArray(values, low);
            first.sub(second).intoArray(values, low + distance);
        }
    }
}
