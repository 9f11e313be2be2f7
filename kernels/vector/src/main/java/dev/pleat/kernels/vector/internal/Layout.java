package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import org.jspecify.annotations.Nullable;

/**
 * How an encoding lies in a strip, in the terms that {@link StripWalk} loops over.
 *
 * @param integers null if the values are floats
 * @param floats the type of the values, or of the integers' scales
 */
record Layout(@Nullable IntegerEncoding integers, FloatEncoding floats) {
    static Layout of(Encoding encoding) {
        return switch (encoding) {
            case FloatEncoding floats -> new Layout(null, floats);
            case IntegerEncoding integers -> new Layout(integers, integers.scaleType());
        };
    }

    /** The stored values in a unit. */
    int unitValues() {
        return integers == null ? 8 : BitPlanes.UNIT;
    }

    int unitColumns() {
        return unitValues();
    }

    int unitLines() {
        return unitValues() * (integers == null ? floats.bits() : integers.bits()) / 32;
    }

    int blockUnits() {
        return (integers == null ? 128 : integers.blockColumns()) / unitValues();
    }

    int blockLines() {
        return headerLines(Value.of(blockUnits())).constant() + blockUnits() * unitLines();
    }

    /** The lines of the header of a block of this many units. */
    Value headerLines(Value units) {
        if (integers == null) {
            return Value.of(0);
        }
        int groupBits = integers.scaleBits() + integers.offsetBits();
        return groups(integers, units).mul(groupBits).add(integers.scalesAt() + 31).div(32);
    }

    Scales scales(Routine routine, Lines header, Value units) {
        return integers == null ? Scales.NONE : new GroupScales(routine, integers, header, groups(integers, units));
    }

    private static Value groups(IntegerEncoding integers, Value units) {
        return units.mul(BitPlanes.UNIT).add(integers.groupSize() - 1).div(integers.groupSize());
    }
}
