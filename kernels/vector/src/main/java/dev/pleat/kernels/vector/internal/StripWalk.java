package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.Encoding;
import static dev.pleat.kernels.vector.internal.Species.LANES;
import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

/**
 * Writes the loops over one strip: its blocks, each vector of its rows, and each unit of a block. The routine's first
 * three parameters are the slab, the strip's offset in it and how many units it has.
 */
final class StripWalk {
    /** What a kernel does with the units. Narrow vectors go over a block several times, while it is in cache. */
    interface Visitor {
        /** Comes before a block's units, for the vector of rows from {@code lane} on. */
        default void begin(Value lane) {}

        void visit(Unit unit, Value lane);

        default void end(Value lane) {}
    }

    private final Routine routine;
    private final Layout layout;

    StripWalk(Routine routine, Encoding encoding) {
        this.routine = routine;
        layout = Layout.of(encoding);
    }

    void all(Visitor visitor) {
        units(Value.of(0), routine.parameter(2), visitor);
    }

    void units(Value first, Value end, Visitor visitor) {
        int blockUnits = layout.blockUnits();
        routine.loop(first.div(blockUnits), end.add(blockUnits - 1).div(blockUnits), 1, block -> {
            Value start = routine.let(block.mul(blockUnits));
            Value present = routine.let(routine.parameter(2).sub(start).min(Value.of(blockUnits)));
            Value from = first.isConstant() ? first : routine.let(first.sub(start).max(Value.of(0)));
            Value to = routine.let(end.sub(start).min(present));
            routine.loop(Value.of(0), Value.of(STRIP_ROWS), LANES, lane -> {
                Value offset = routine.index(block.mul(layout.blockLines() * LINE_BYTES).add(lane.mul(4)));
                Lines header = new Lines(routine, routine.parameter(0), routine.let(routine.parameter(1).add(offset)));
                Value headerLines = routine.let(layout.headerLines(present));
                Scales scales = layout.scales(routine, header, present);
                visitor.begin(lane);
                routine.loop(from, to, 1, unit -> {
                    scales.moveTo(unit);
                    Lines lines = header.from(headerLines.add(unit.mul(layout.unitLines())));
                    visitor.visit(new Unit(routine, layout, routine.let(start.add(unit)), lines, scales), lane);
                });
                visitor.end(lane);
            });
        });
    }
}
