package dev.pleat.kernels.vector.internal;

import java.lang.foreign.MemorySegment;
import dev.pleat.kernels.internal.cpu.Tiles;

/** A routine that decodes some units of a strip into one half of a panel. */
interface Expansion {
    /** Writes 16 rows of the panel from {@code row} on. Unit {@code first} gives its first columns. */
    void run(MemorySegment slab, long strip, int units, byte[] codebook, int first, int end, float[] panel, int row);

    /** Writes that routine. */
    record Writer(Routine routine) implements StripWalk.Visitor {
        @Override
        public void visit(Unit unit, Value lane) {
            Value column = unit.number().sub(routine.parameter(4)).mul(unit.layout().unitColumns());
            Value start = routine.let(column.mul(Tiles.ROWS).add(routine.parameter(7)).add(lane));
            for (int run = 0; run < unit.scales().runs(); run++) {
                visitRun(unit, run, start);
            }
        }

        private void visitRun(Unit unit, int run, Value start) {
            routine.loop(Value.of(run * unit.quadsPerRun()), Value.of((run + 1) * unit.quadsPerRun()), 1, quad -> {
                Value at = routine.index(start.add(quad.mul(4 * Tiles.ROWS)));
                Value[] weights = unit.weights(run, quad);
                for (int i = 0; i < 4; i++) {
                    routine.perform(Vectors.store(weights[i], routine.parameter(6), at.add(i * Tiles.ROWS)));
                }
            });
        }
    }
}
