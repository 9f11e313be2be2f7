package dev.pleat.kernels.vector.internal;

import java.util.Objects;

/**
 * Writes the {@link TokenProduct} for 2:4 over 4-bit codes, in 16-bit lanes. Four activations fill a long, so a
 * broadcast makes the table that each lane picks from, and an index needs no masking.
 */
final class PickedShortProduct extends TokenProduct.Writer {
    PickedShortProduct(Routine routine) {
        super(routine);
    }

    @Override
    public void visit(Unit unit, Value lane) {
        Value at = routine.index(longsAt.add(unit.number().mul(QuadStaging.UNIT_LONGS)));
        Value inputScale = routine.let(Vectors.broadcast(floats.get(routine.index(floatsAt.add(unit.number())))));
        int lines = 4 / unit.runs();
        for (int run = 0; run < unit.runs(); run++) {
            Routine.Variable total = routine.variable(Vectors.asShorts(Vectors.broadcast(0)));
            for (int line = run * lines; line < (run + 1) * lines; line++) {
                Value signed = routine.let(unit.lines().get(line).xor(0x8888_8888));
                Value positions = unit.lines().get(4 + line / 2);
                for (int nibble = 0; nibble < 4; nibble++) {
                    int quad = nibble % 2;
                    int place = nibble / 2;
                    Value table = Vectors.asShorts(Vectors.broadcast(longs.get(at.add(4 * line + 2 * quad + place))));
                    Value indices = Vectors.asShorts(positions.shiftRight(8 * place + 4 * (line % 2) + 2 * quad));
                    Value level =
                            Vectors.asShorts(signed.shiftLeft(12 - 4 * nibble)).shiftRightSigned(12);
                    total.set(total.value().add(level.mul(Vectors.select(table, indices))));
                }
            }
            // 32 × 8 × 127 fits in a short, so the sum of a row's two lanes is exact.
            Value scale = Objects.requireNonNull(unit.scale(run)).mul(inputScale);
            sum.set(Vectors.convert(addHalves(total.value(), true)).fma(scale, sum.value()));
        }
    }
}
