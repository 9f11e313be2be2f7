package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.MaskedStrips;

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

    /** The first unit must be at a multiple of 256 columns. */
    void units(Value first, Value end, Visitor visitor) {
        int blockUnits = geometry.blockUnits();
        routine.loop(first.div(blockUnits), end.add(blockUnits - 1).div(blockUnits), 1, block -> {
            Value start = routine.let(block.mul(blockUnits));
            Value present = routine.let(routine.parameter(2).sub(start).min(Value.of(blockUnits)));
            Value from =
                    first.isConstant() ? first : routine.let(first.sub(start).max(Value.of(0)));
            Value to = routine.let(end.sub(start).min(present));
            Value at = routine.let(strip.add(blockOffset(block)));
            routine.loop(Value.of(0), Value.of(STRIP_ROWS), LANES, lane -> {
                Lines header =
                        new Lines.Run(routine, at.add(lane.mul(4)), LINE_BYTES, line -> Vectors.loadWords(slab, line));
                IntegerEncoding codes = geometry.codes();
                Scales scales = codes == null ? null : new Scales(routine, codes, header, present);
                Lines body =
                        body(at.add((scales == null ? Value.of(0) : scales.lines()).mul(LINE_BYTES)), present, lane);
                visitor.begin(lane);
                routine.loop(from, to, 1, unit -> {
                    if (scales != null) {
                        scales.moveTo(unit);
                    }
                    Lines lines = body.from(unit.mul(geometry.unitWords()));
                    visitor.visit(new Unit(routine, encoding, routine.let(start.add(unit)), lines, scales), lane);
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

    /** The lines that follow a block's header. */
    private Lines body(Value at, Value units, Value lane) {
        if (encoding instanceof Bitmask bitmask) {
            int maskBytes = MaskedStrips.maskBytes(geometry);
            Value values = at.add(units.mul(geometry.unitWords() * maskBytes));
            return new Lines.Run(routine, at, maskBytes, new Unmasker(routine, slab, bitmask, lane, values)::next);
        }
        return new Lines.Run(routine, at.add(lane.mul(4)), LINE_BYTES, line -> Vectors.loadWords(slab, line));
    }
}
