package dev.pleat.kernels.vector.internal;

import java.util.Objects;

/**
 * Writes the {@link TokenProduct} for 2:4 over 4-bit or 8-bit codes, in 16-bit lanes. Each lane picks its activations
 * from a table that {@link QuadStaging} has made, and an index needs no masking.
 */
final class PickedShortProduct extends TokenProduct.Writer {
    PickedShortProduct(Routine routine) {
        super(routine);
    }

    /** Loops over the unit's halves, each with its own word of positions, to keep the method short enough for C2. */
    @Override
    public void visit(Unit unit, Value row) {
        Value inputScale = routine.let(Vectors.broadcast(floats.get(routine.index(floatsAt.add(unit.number())))));
        Value start = routine.let(longsAt.add(unit.number().mul(QuadStaging.UNIT_LONGS)));
        // The prefetcher follows best if lines are read in the order that they lie in.
        Routine.Variable positions = routine.variable(unit.positionLines().get(0));
        Value laterPositions = unit.positionLines().get(1);
        Routine.Variable scale =
                routine.variable(Objects.requireNonNull(unit.scale(0)).mul(inputScale));
        routine.loop(Value.of(0), Value.of(2), 1, half -> {
            Value at = routine.index(start.add(half.mul(QuadStaging.UNIT_LONGS / 2)));
            Lines lines = unit.lines().from(half.mul(unit.geometry().valueWords() / 2));
            Value[] indices = indices(positions.value());
            Value total = unit.geometry().valueBits() == 4 ? nibbles(lines, indices, at) : bytes(lines, indices, at);
            sum.set(Vectors.convert(total).fma(scale.value(), sum.value()));
            positions.set(laterPositions);
            if (unit.runs() == 2) {
                scale.set(Objects.requireNonNull(unit.scale(1)).mul(inputScale));
            }
        });
    }

    /** 16 × 8 × 127 fits in a short, so the sum of a row's two lanes is exact. */
    private Value nibbles(Lines lines, Value[] indices, Value at) {
        Value total = Value.of(0);
        for (int line = 0; line < 2; line++) {
            Value signed = routine.let(lines.get(line).xor(0x8888_8888));
            for (int nibble = 0; nibble < 4; nibble++) {
                Value level =
                        Vectors.asShorts(signed.shiftLeft(12 - 4 * nibble)).shiftRightSigned(12);
                total = routine.let(level.mul(pick(indices, at, 2 * line + nibble % 2, nibble / 2))
                        .add(total));
            }
        }
        return addHalves(total, true);
    }

    /** A short holds just two products, 2 × 128 × 127. */
    private Value bytes(Lines lines, Value[] indices, Value at) {
        WideSum total = new WideSum(routine);
        for (int quad = 0; quad < 4; quad++) {
            Value signed = routine.let(lines.get(quad).xor(0x8080_8080));
            Value low =
                    Vectors.asShorts(signed.shiftLeft(8)).shiftRightSigned(8).mul(pick(indices, at, quad, 0));
            Value high = Vectors.asShorts(signed).shiftRightSigned(8).mul(pick(indices, at, quad, 1));
            total.add(low.add(high).xor(-WideSum.BIAS));
        }
        return total.value();
    }

    /** The activations for the two kept values of a quad's first or second run of four. */
    private Value pick(Value[] indices, Value at, int quad, int run) {
        Value place = at.add((2 * quad + run) * QuadStaging.RUN_LONGS);
        if (QuadStaging.PAIRS) {
            Value pairs = routine.let(Vectors.asInts(Vectors.load(longs, place)));
            return Vectors.asShorts(Vectors.select(pairs, indices[quad % 2].shiftRight(8 * run + quad / 2 * 4)));
        }
        Value table = routine.let(Vectors.asShorts(Vectors.broadcast(longs.get(place))));
        return Vectors.select(table, Vectors.asShorts(indices[0].shiftRight(8 * run + 2 * quad)));
    }

    /** The positions, or for the even quads and for the odd a nibble with each run's entry in its table of pairs. */
    private Value[] indices(Value positions) {
        if (!QuadStaging.PAIRS) {
            return new Value[] {positions};
        }
        Value[] indices = new Value[2];
        for (int odd = 0; odd < 2; odd++) {
            Value own = routine.let(positions.shiftRight(2 * odd).and(0x3333_3333));
            indices[odd] = routine.let(own.add(own.shiftRight(15)));
        }
        return indices;
    }
}
