package dev.pleat.kernels.vector.internal;

import java.lang.foreign.MemorySegment;

/** A routine that multiplies one token by one strip, straight from the packed bytes. */
interface TokenProduct {
    /** Adds to 16 sums. The token lies in the arrays as the kernel's staging put it. */
    void run(
            MemorySegment slab,
            long strip,
            int units,
            byte[] codebook,
            float[] floats,
            int floatsAt,
            int[] ints,
            int intsAt,
            float[] sums,
            int sumsAt);

    /** Keeps a vector of the sums in a register while a block goes by. */
    abstract class Writer implements StripWalk.Visitor {
        final Routine routine;
        final Value floats;
        final Value floatsAt;
        final Value ints;
        final Value intsAt;
        final Routine.Variable sum;

        Writer(Routine routine) {
            this.routine = routine;
            floats = routine.parameter(4);
            floatsAt = routine.parameter(5);
            ints = routine.parameter(6);
            intsAt = routine.parameter(7);
            sum = routine.variable(Vectors.broadcast(0f));
        }

        @Override
        public void begin(Value lane) {
            sum.set(Vectors.load(routine.parameter(8), routine.parameter(9).add(lane)));
        }

        @Override
        public void end(Value lane) {
            routine.perform(Vectors.store(sum.value(), routine.parameter(8), routine.parameter(9).add(lane)));
        }
    }
}
