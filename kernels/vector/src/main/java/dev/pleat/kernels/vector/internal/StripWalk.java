package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Geometry;

/**
 * Writes the loops over one strip: its blocks, each vector of its rows, and each unit of a block. The routine's first
 * parameters are the slab, the strip's offset in it, how many units it has, and its {@link Unit#codebook}.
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
    private final Encoding encoding;
    private final Geometry geometry;
    private final Value slab;
    private final Value strip;

    StripWalk(Routine routine, Encoding encoding) {
        this.routine = routine;
        this.encoding = encoding;
        geometry = Geometry.of(encoding);
        slab = routine.parameter(0);
        strip = routine.parameter(1);
    }

    void all(Visitor visitor) {
        units(Value.of(0), routine.parameter(2), visitor);
    }

    /** Under a bitmask, the first unit must start a block. */
    void units(Value first, Value end, Visitor visitor) {
        int blockUnits = geometry.blockUnits();
        routine.loop(first.div(blockUnits), end.add(blockUnits - 1).div(blockUnits), 1, block -> {
            Value start = routine.let(block.mul(blockUnits));
            Value count = routine.let(end.sub(start).min(Value.of(blockUnits)));
            Value at = routine.let(strip.add(blockOffset(block)));
            routine.loop(Value.of(0), Value.of(STRIP_ROWS), LANES, lane -> {
                Cursor cursor = new Cursor(routine, slab, at, lane);
                Scales scales = geometry.codes() == null ? null : new Scales(routine, geometry.codes(), cursor);
                visitor.begin(lane);
                routine.loop(Value.of(0), count, 1, unit -> {
                    if (scales != null) {
                        scales.moveTo(unit);
                    }
                    Lines positions = cursor.lines(geometry.unitWords() - geometry.valueWords());
                    Lines lines = encoding instanceof Bitmask bitmask
                            ? cursor.maskedLines(geometry.valueWords(), bitmask)
                            : cursor.lines(geometry.valueWords());
                    Value number = routine.let(start.add(unit));
                    routine.unlessNegative(
                            first.isConstant() ? first : number.sub(first),
                            () -> visitor.visit(new Unit(routine, encoding, number, lines, positions, scales), lane));
                });
                visitor.end(lane);
            });
        });
    }

    private Value blockOffset(Value block) {
        return encoding instanceof Bitmask
                ? Vectors.read(slab, int.class, strip.add(routine.index(block.mul(4))))
                : routine.index(block.mul(geometry.blockWords() * LINE_BYTES));
    }
}
