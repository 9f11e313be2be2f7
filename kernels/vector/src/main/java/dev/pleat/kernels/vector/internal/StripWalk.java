package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.Bitmask;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import org.jspecify.annotations.Nullable;

/**
 * Writes the loops over strips: their <em>stretches</em> of units, each strip, each vector of its rows, and each unit of a
 * stretch. The routine's first parameters are the slab, the first strip's offset in it, how many units a strip has, and its
 * {@link Unit#codebook}.
 */
final class StripWalk {
    /** What a kernel does with the units. Narrow vectors may go over a stretch several times, while it is in cache. */
    interface Visitor {
        /** Comes before a stretch's units, for the vector that starts this many rows after the first. */
        default void begin(Value row) {}

        void visit(Unit unit, Value row);

        default void end(Value row) {}
    }

    /** Strips at equal distances, which are read side by side. */
    record Streams(Value count, Value bytesApart, Value rowsApart) {
        static final Streams ONE = new Streams(Value.of(1), Value.of(0), Value.of(0));
    }

    private final Routine routine;
    private final Encoding encoding;
    private final Geometry geometry;
    private final Streams streams;
    private final int stretchUnits;
    private final Value slab;
    private final Value strip;

    StripWalk(Routine routine, Encoding encoding, Streams streams) {
        this.routine = routine;
        this.encoding = encoding;
        this.streams = streams;
        geometry = Geometry.of(encoding);
        stretchUnits = streams.count().isConstant() ? geometry.blockUnits() : shortStretch(geometry);
        slab = routine.parameter(0);
        strip = routine.parameter(1);
    }

    /** Streams are fetched best if they take turns often, but a stretch must start with a header. */
    private static int shortStretch(Geometry geometry) {
        IntegerEncoding codes = geometry.codes();
        return codes == null ? 4 : Math.min(geometry.blockUnits(), Math.max(2, codes.spanColumns() / BitPlanes.UNIT));
    }

    void all(Visitor visitor) {
        units(Value.of(0), routine.parameter(2), visitor);
    }

    /** Under a bitmask, the first unit must start a block. */
    void units(Value first, Value end, Visitor visitor) {
        // C2 takes a check out of the loops only if one like it comes before them.
        routine.let(Vectors.loadWords(slab, strip));
        routine.loop(first.div(stretchUnits), end.add(stretchUnits - 1).div(stretchUnits), 1, stretch -> {
            Value start = routine.let(stretch.mul(stretchUnits));
            Value count = routine.let(end.sub(start).min(Value.of(stretchUnits)));
            int perBlock = geometry.blockUnits() / stretchUnits;
            Value block = routine.let(strip.add(blockOffset(stretch.div(perBlock))));
            Value within = routine.let(offsetInBlock(perBlock == 1 ? Value.of(0) : stretch.and(perBlock - 1)));
            routine.loop(Value.of(0), streams.count(), 1, stream -> {
                Value own = routine.let(block.add(stream.mul(streams.bytesApart())));
                routine.loop(Value.of(0), Value.of(STRIP_ROWS), LANES * routine.copies(), firstLane -> {
                    Value lane = firstLane.add(routine.copy().mul(LANES));
                    Value row = stream.mul(streams.rowsApart()).add(lane);
                    Cursor cursor = new Cursor(routine, slab, own.add(within), lane);
                    Scales scales = geometry.codes() == null
                            ? null
                            : new Scales(
                                    routine,
                                    geometry.codes(),
                                    stretchUnits,
                                    new Cursor(routine, slab, own, lane),
                                    cursor);
                    visitor.begin(row);
                    routine.loop(Value.of(0), count, 1, place -> {
                        if (scales != null) {
                            scales.moveTo(place);
                        }
                        Unit unit = next(cursor, start.add(place), scales);
                        routine.unlessNegative(
                                first.isConstant() ? first : unit.number().sub(first), () -> visitor.visit(unit, row));
                    });
                    visitor.end(row);
                });
            });
        });
    }

    private Unit next(Cursor cursor, Value number, @Nullable Scales scales) {
        Lines positions = cursor.lines(geometry.unitWords() - geometry.valueWords());
        Lines lines = encoding instanceof Bitmask bitmask
                ? cursor.maskedLines(geometry.valueWords(), bitmask)
                : cursor.lines(geometry.valueWords());
        return new Unit(routine, encoding, routine.let(number), lines, positions, scales);
    }

    private Value blockOffset(Value block) {
        return encoding instanceof Bitmask
                ? Vectors.read(slab, int.class, strip.add(routine.index(block.mul(4))))
                : routine.index(block.mul(geometry.blockWords() * LINE_BYTES));
    }

    /** Where one of a block's stretches starts, which is after any factors. */
    private Value offsetInBlock(Value stretch) {
        int factors = geometry.codes() != null && geometry.codes().twoLevel() ? 1 : 0;
        int words = (geometry.blockWords() - factors) / (geometry.blockUnits() / stretchUnits);
        return stretch.mul(words).add(factors).mul(LINE_BYTES);
    }
}
