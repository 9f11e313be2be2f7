package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import java.util.HashMap;
import java.util.Map;
import java.util.function.UnaryOperator;

/** A routine's view of a run of lines, one vector of rows wide. */
interface Lines {
    Routine routine();

    /** The lines from this one on. */
    Lines from(Value line);

    /** A line's words. However often they are asked for, they are loaded once. */
    Value get(int line);

    /** Field {@code index} of a stream of floats, widened. */
    default Value floatAt(FloatEncoding type, Value index) {
        Value word = from(index.div(32 / type.bits())).get(0);
        if (type == FloatEncoding.F32) {
            return Vectors.asFloats(word);
        }
        Value high = word.shiftLeft(index.xor(1).and(1).mul(16));
        return type == FloatEncoding.F16
                ? Vectors.widen(routine(), high, 5, 10)
                : Vectors.asFloats(high.and(0xFFFF_0000));
    }

    /** The unsigned field at a bit of the stream. If it may straddle two words, the next line must exist. */
    default Value fieldAt(Value bit, int width) {
        Value start = routine().let(bit);
        Lines lines = from(start.div(32));
        Value field = lines.get(0).shiftRight(start.and(31));
        if (32 % width != 0) {
            field = field.or(lines.get(1).shiftLeft(1).shiftLeft(start.xor(-1).and(31)));
        }
        return field.and((1 << width) - 1);
    }

    /**
     * Lines at a fixed distance from each other.
     *
     * @param load gives the words of the line at a long offset
     */
    record Run(
            Routine routine, Value offset, int first, int step, UnaryOperator<Value> load, Map<Integer, Value> loaded)
            implements Lines {
        Run(Routine routine, Value offset, int step, UnaryOperator<Value> load) {
            this(routine, routine.let(offset), 0, step, load, new HashMap<>());
        }

        @Override
        public Lines from(Value line) {
            return line.isConstant()
                    ? new Run(routine, offset, first + line.constant(), step, load, loaded)
                    : new Run(routine, offset.add(routine.index(line.add(first).mul(step))), step, load);
        }

        @Override
        public Value get(int line) {
            return loaded.computeIfAbsent(first + line, place -> routine.let(load.apply(offset.add(place * step))));
        }
    }
}
