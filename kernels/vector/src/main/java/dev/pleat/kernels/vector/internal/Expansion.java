package dev.pleat.kernels.vector.internal;

import java.lang.foreign.MemorySegment;
import java.util.Arrays;

/** A routine that decodes some units of a strip into one half of a panel. */
interface Expansion {
    /** Writes 16 rows of the panel from {@code row} on. Unit {@code first} gives its first columns. */
    void run(
            MemorySegment slab,
            long strip,
            int units,
            byte[] codebook,
            int first,
            int end,
            MemorySegment panel,
            int row);

    /** Writes that routine. */
    record Writer(Routine routine) implements StripWalk.Visitor {
        @Override
        public void visit(Unit unit, Value row) {
            Value column =
                    unit.number().sub(routine.parameter(4)).mul(unit.geometry().unitColumns());
            Value start = routine.let(Panel.offset(column, routine.parameter(7).add(row)));
            unit.forEachRun(run -> visitRun(unit, run, start));
        }

        private void visitRun(Unit unit, Value run, Value start) {
            unit.forEachPair(run, pair -> {
                Value[] columns = unit.geometry().twoOfFour()
                        ? scatter(unit.positions(pair), unit.weights(pair))
                        : unit.weights(pair);
                Panel.store(
                        routine,
                        routine.parameter(6),
                        start.add(Panel.offset(pair.mul(columns.length), Value.of(0))),
                        columns);
            });
        }

        /** Sixteen columns from eight kept weights. Of each two, the first has the lower position. */
        private Value[] scatter(Value[] positions, Value[] kept) {
            Value[] columns = new Value[16];
            Value zero = routine.let(Vectors.broadcast(0));
            for (int run = 0; run < 4; run++) {
                Arrays.fill(columns, 4 * run, 4 * run + 4, zero);
                for (int which = 0; which < 2; which++) {
                    int place = run % 2 + 2 * which;
                    Value weight = routine.let(Vectors.asInts(kept[run / 2 * 4 + place]));
                    Value position = routine.let(positions[run / 2].and(3 << (8 * place)));
                    for (int i = which; i < which + 3; i++) {
                        Value here = Vectors.compare(position, "EQ", i << (8 * place));
                        columns[4 * run + i] = Vectors.choose(here, weight, columns[4 * run + i]);
                    }
                }
            }
            Arrays.setAll(columns, i -> Vectors.asFloats(columns[i]));
            return columns;
        }
    }
}
