package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;

import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.MaskedStrips;

/** Writes the code that reads a stretch from start to end, for one vector of its rows. */
final class Cursor {
    private final Routine routine;
    private final Value slab;
    private final Routine.Variable at;
    private final Value lane;

    Cursor(Routine routine, Value slab, Value start, Value lane) {
        this.routine = routine;
        this.slab = slab;
        this.lane = lane;
        at = routine.variable(start);
    }

    /** The words of the next line. */
    Value line() {
        return lines(1).get(0);
    }

    /** Passes some lines, and gives a view of them. */
    Lines lines(int count) {
        return new Lines.Run(
                routine,
                routine.index(take(Value.of(count * LINE_BYTES))),
                LINE_BYTES,
                line -> Vectors.loadWords(slab, line.add(lane.mul(4))));
    }

    /** The same for lines under a bitmask, each of which must then be read, in order. */
    Lines maskedLines(int count, Bitmask encoding) {
        int maskBytes = MaskedStrips.maskBytes(Geometry.of(encoding));
        return new Lines.Run(
                routine,
                take(Value.of(count * maskBytes)),
                maskBytes,
                new Unmasker(routine, slab, encoding, lane, this)::next);
    }

    /** Passes some bytes, and gives their offset. */
    Value take(Value bytes) {
        Value start = routine.let(at.value());
        at.set(start.add(bytes));
        return start;
    }
}
