package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import java.util.HashMap;
import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import java.util.Map;

/** A routine's view of a run of lines, one vector of rows wide. A line at a constant place is loaded only once. */
final class Lines {
    private final Routine routine;
    private final Value slab;
    private final Value offset;
    private final Map<Integer, Value> loaded = new HashMap<>();

    Lines(Routine routine, Value slab, Value offset) {
        this.routine = routine;
        this.slab = slab;
        this.offset = offset;
    }

    /** The lines from this one on. */
    Lines from(Value line) {
        return new Lines(routine, slab, routine.let(offset.add(routine.index(line.mul(LINE_BYTES)))));
    }

    Value get(int line) {
        return loaded.computeIfAbsent(line, unused -> routine.let(Vectors.loadWords(slab, offset.add(line * LINE_BYTES))));
    }

    Value get(Value line) {
        return line.isConstant() ? get(line.constant()) : from(line).get(0);
    }

    /** Field {@code index} of a stream of floats, widened. */
    Value floatAt(FloatEncoding type, Value index) {
        if (type == FloatEncoding.F32) {
            return Vectors.asFloats(get(index));
        }
        Value high = get(index.div(2)).shiftLeft(index.xor(1).and(1).mul(16));
        return type == FloatEncoding.F16 ? Vectors.widenHalf(routine, high) : Vectors.asFloats(high.and(0xFFFF_0000));
    }

    /** The unsigned field at a bit of the stream. If it may straddle two words, the next line must exist. */
    Value fieldAt(Value bit, int width) {
        Value start = routine.let(bit);
        Lines lines = from(start.div(32));
        Value field = lines.get(0).shiftRight(start.and(31));
        if (32 % width != 0) {
            field = field.or(lines.get(1).shiftLeft(1).shiftLeft(start.xor(-1).and(31)));
        }
        return field.and((1 << width) - 1);
    }
}
