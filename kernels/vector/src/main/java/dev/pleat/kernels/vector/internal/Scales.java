package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding.Offset;
import java.util.Arrays;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Writes the code that reads the headers of a stretch, such that a weight is {@code level × scale + offset}. */
final class Scales {
    private final Routine routine;
    private final IntegerEncoding encoding;
    private final Cursor cursor;
    private final boolean oneSpan;
    private final Value[] factors = new Value[2];
    private final Routine.Variable[] header;
    private final Routine.Variable[] scales;
    private final Routine.Variable[] offsets;

    /** Comes before a stretch of a block, which is a whole number of spans, and at which {@code cursor} stands. */
    Scales(Routine routine, IntegerEncoding encoding, int stretchUnits, Cursor block, Cursor cursor) {
        oneSpan = encoding.spanColumns() == stretchUnits * BitPlanes.UNIT;
        this.routine = routine;
        this.encoding = encoding;
        this.cursor = cursor;
        if (encoding.twoLevel()) {
            Value both = block.line();
            factors[0] = routine.let(Vectors.scaleAt(routine, FloatEncoding.F16, both, 0));
            if (encoding.offset() == Offset.MINIMUM) {
                factors[1] = routine.let(
                        Vectors.scaleAt(routine, FloatEncoding.F16, both, 16).mul(Value.of(-1f)));
            }
        }
        header = variables(encoding.spanWords(), Vectors.broadcast(0));
        scales = variables(runs(), Vectors.broadcast(0f));
        offsets = variables(runs(), Vectors.broadcast(0f));
        // In a branch that only a loop's first round takes, C2 would box these.
        if (oneSpan) {
            readHeader();
        }
        if (encoding.groupSize() == encoding.blockColumns()) {
            readGroups();
        }
    }

    private Routine.Variable[] variables(int count, Value initial) {
        Value shared = routine.let(initial);
        return Stream.generate(() -> routine.variable(shared)).limit(count).toArray(Routine.Variable[]::new);
    }

    /** How many groups a unit touches. */
    int runs() {
        return encoding.groupSize() < BitPlanes.UNIT ? 2 : 1;
    }

    /** Comes before each unit of the stretch. A header word of several groups is shifted down as they go by. A wide
     * group's field is decoded again for each of its units, since doing that in a branch halves the kernel's speed.
     */
    void moveTo(Value unit) {
        if (encoding.groupSize() == encoding.blockColumns()) {
            return;
        }
        if (!oneSpan) {
            int spanUnits = encoding.spanColumns() / BitPlanes.UNIT;
            routine.ifZero(spanUnits == 1 ? Value.of(0) : unit.and(spanUnits - 1), this::readHeader);
        }
        if (encoding.groupSize() <= BitPlanes.UNIT) {
            readGroups();
        } else if (encoding.fieldBits() >= 32) {
            read(0, header[0].value(), 0);
        } else {
            Value group =
                    unit.and(encoding.spanColumns() / BitPlanes.UNIT - 1).div(encoding.groupSize() / BitPlanes.UNIT);
            read(0, routine.let(header[0].value().shiftRight(routine.let(group.mul(encoding.fieldBits())))), 0);
        }
    }

    private void readHeader() {
        Arrays.stream(header).forEach(word -> word.set(cursor.line()));
    }

    private void readGroups() {
        for (int run = 0; run < runs(); run++) {
            read(run, header[0].value(), encoding.fieldBits() < 32 ? 0 : run * encoding.fieldBits());
            if (encoding.fieldBits() < 32) {
                header[0].set(header[0].value().shiftRight(encoding.fieldBits()));
            }
        }
    }

    /** Puts the last run's scale and offset in the place of the first's. */
    void nextRun() {
        if (runs() == 2) {
            scales[0].set(scales[1].value());
            offsets[0].set(offsets[1].value());
        }
    }

    Value scale(int run) {
        return scales[run].value();
    }

    @Nullable
    Value offset(int run) {
        return encoding.offset() == Offset.NONE ? null : offsets[run].value();
    }

    /** Reads the field at a bit of the header, whose first word is given. */
    private void read(int run, Value first, int bit) {
        scales[run].set(
                encoding.twoLevel()
                        ? Vectors.convert(integer(first, bit, encoding.scaleBits())
                                        .sub(Value.of(encoding.subScaleBias())))
                                .mul(factors[0])
                        : real(first, bit));
        int next = bit + encoding.scaleBits();
        if (encoding.offset() == Offset.ZERO_POINT) {
            offsets[run].set(
                    Vectors.convert(Vectors.broadcast(encoding.centre()).sub(integer(first, next, 8)))
                            .mul(scale(run)));
        } else if (encoding.offset() == Offset.MINIMUM) {
            Value minimum = encoding.twoLevel()
                    ? Vectors.convert(integer(first, next, encoding.offsetBits()))
                            .mul(factors[1])
                    : real(first, next);
            offsets[run].set(scale(run).fma(Vectors.broadcast((float) encoding.centre()), minimum));
        }
    }

    private Value integer(Value first, int bit, int width) {
        return word(first, bit).shiftRight(bit % 32).and((1 << width) - 1);
    }

    private Value real(Value first, int bit) {
        return Vectors.scaleAt(routine, encoding.scaleType(), word(first, bit), bit % 32);
    }

    private Value word(Value first, int bit) {
        return bit < 32 ? first : header[bit / 32].value();
    }
}
