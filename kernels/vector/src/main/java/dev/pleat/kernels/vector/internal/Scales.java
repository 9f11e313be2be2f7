package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset;
import org.jspecify.annotations.Nullable;

/** Writes the code that reads a block's header, each group's fields just before they are used, such that a weight is {@code level × scale + offset}. */
final class Scales {
    private final Routine routine;
    private final IntegerEncoding encoding;
    private final Lines header;
    private final Value groups;
    private final Value[] factors = new Value[2];
    private final Routine.Variable[] scales;
    private final Routine.Variable[] offsets;

    Scales(Routine routine, IntegerEncoding encoding, Lines header, Value units) {
        this.routine = routine;
        this.encoding = encoding;
        this.header = header;
        groups = routine.let(
                units.mul(BitPlanes.UNIT).add(encoding.groupSize() - 1).div(encoding.groupSize()));
        for (int i = 0; encoding.twoLevel() && i < (encoding.offset() == Offset.NONE ? 1 : 2); i++) {
            factors[i] = routine.let(header.floatAt(FloatEncoding.F16, Value.of(i)));
        }
        scales = new Routine.Variable[runs()];
        offsets = new Routine.Variable[runs()];
        Value zero = routine.let(Vectors.broadcast(0f));
        for (int run = 0; run < runs(); run++) {
            scales[run] = routine.variable(zero);
            offsets[run] = routine.variable(zero);
        }
        if (encoding.groupSize() == encoding.blockColumns()) {
            read(Value.of(0), 0);
        }
    }

    /** How many lines the header has. */
    Value lines() {
        return groups.mul(encoding.scaleBits() + encoding.offsetBits())
                .add(encoding.scalesAt() + 31)
                .div(32);
    }

    /** How many groups a unit touches. */
    int runs() {
        return encoding.groupSize() < BitPlanes.UNIT ? 2 : 1;
    }

    /** Comes before the code of each unit. */
    void moveTo(Value unit) {
        int unitsPerGroup = encoding.groupSize() / BitPlanes.UNIT;
        if (unitsPerGroup <= 1) {
            for (int run = 0; run < runs(); run++) {
                read(unit.mul(runs()).add(run), run);
            }
        } else if (encoding.groupSize() < encoding.blockColumns()) {
            routine.ifZero(unit.and(unitsPerGroup - 1), () -> read(unit.div(unitsPerGroup), 0));
        }
    }

    Value scale(int run) {
        return scales[run].value();
    }

    @Nullable
    Value offset(int run) {
        return encoding.offset() == Offset.NONE ? null : offsets[run].value();
    }

    private void read(Value group, int run) {
        Value scale = scale(run);
        scales[run].set(
                encoding.twoLevel()
                        ? Vectors.convert(field(group).sub(Value.of(encoding.subScaleBias())))
                                .mul(factors[0])
                        : header.floatAt(encoding.scaleType(), group));
        if (encoding.offset() == Offset.ZERO_POINT) {
            Value zero = header.fieldAt(groups.mul(encoding.scaleBits()).add(group.mul(8)), 8);
            offsets[run].set(
                    Vectors.convert(Vectors.broadcast(encoding.centre()).sub(zero))
                            .mul(scale));
        } else if (encoding.offset() == Offset.MINIMUM) {
            Value minimum = encoding.twoLevel()
                    ? Vectors.convert(field(groups.add(group))).mul(factors[1].mul(Value.of(-1f)))
                    : header.floatAt(encoding.scaleType(), groups.add(group));
            offsets[run].set(scale.fma(Vectors.broadcast((float) encoding.centre()), minimum));
        }
    }

    private Value field(Value index) {
        return header.fieldAt(index.mul(encoding.subScaleBits()).add(encoding.scalesAt()), encoding.subScaleBits());
    }
}
