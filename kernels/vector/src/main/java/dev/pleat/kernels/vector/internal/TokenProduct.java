package dev.pleat.kernels.vector.internal;

import java.lang.foreign.MemorySegment;

/** A routine that multiplies one token by some strips at equal distances, straight from the packed bytes. */
interface TokenProduct {
    /** Adds to 16 sums for each strip. The token lies in the arrays as the kernel's staging put it. */
    void run(
            MemorySegment slab,
            long strip,
            int units,
            byte[] codebook,
            float[] floats,
            int floatsAt,
            int[] ints,
            int intsAt,
            long[] longs,
            int longsAt,
            float[] sums,
            int sumsAt,
            int streams,
            int bytesApart,
            int rowsApart);

    /** Keeps a vector of the sums in a register while a stretch goes by. */
    abstract class Writer implements StripWalk.Visitor {
        final Routine routine;
        final Value floats;
        final Value floatsAt;
        final Value ints;
        final Value intsAt;
        final Value longs;
        final Value longsAt;
        final Routine.Variable sum;

        Writer(Routine routine) {
            this.routine = routine;
            floats = routine.parameter(4);
            floatsAt = routine.parameter(5);
            ints = routine.parameter(6);
            intsAt = routine.parameter(7);
            longs = routine.parameter(8);
            longsAt = routine.parameter(9);
            sum = routine.variable(Vectors.broadcast(0f));
        }

        /** The sum of each row's two shorts, as an int. It takes one step less if a short holds it. */
        Value addHalves(Value shorts, boolean fits) {
            Value halves = routine.let(Vectors.asInts(shorts));
            return fits
                    ? halves.add(halves.shiftLeft(16)).shiftRightSigned(16)
                    : halves.shiftLeft(16).shiftRightSigned(16).add(halves.shiftRightSigned(16));
        }

        @Override
        public void begin(Value row) {
            sum.set(Vectors.load(routine.parameter(10), routine.parameter(11).add(row)));
        }

        @Override
        public void end(Value row) {
            routine.perform(Vectors.store(
                    sum.value(), routine.parameter(10), routine.parameter(11).add(row)));
        }
    }
}
