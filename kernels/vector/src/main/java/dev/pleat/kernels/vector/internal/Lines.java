package dev.pleat.kernels.vector.internal;

import java.util.HashMap;
import java.util.Map;
import java.util.function.UnaryOperator;

/** A routine's view of a run of lines, one vector of rows wide. */
interface Lines {
    /** The lines from this one on. */
    Lines from(Value line);

    /** A line's words. However often they are asked for, they are loaded once. */
    Value get(int line);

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
