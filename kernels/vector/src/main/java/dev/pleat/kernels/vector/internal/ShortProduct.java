package dev.pleat.kernels.vector.internal;

import java.util.Objects;

/**
 * Writes the {@link TokenProduct} that multiplies codes of up to 6 bits by 8-bit activations in 16-bit lanes, twice as
 * many at once as floats allow. {@link ShortStaging} explains the arithmetic.
 */
final class ShortProduct extends TokenProduct.Writer {
    private final ShortStaging staging;

    ShortProduct(Routine routine, ShortStaging staging) {
        super(routine);
        this.staging = staging;
    }

    @Override
    public void visit(Unit unit, Value lane) {
        Value at = routine.index(intsAt.add(unit.number().mul(ShortStaging.UNIT_INTS)));
        Value scaleAt = routine.index(floatsAt.add(unit.number().mul(ShortStaging.UNIT_FLOATS)));
        int steps = ShortStaging.STEPS / staging.parts();
        for (int part = 0; part < staging.parts(); part++) {
            Routine.Variable total = routine.variable(pair(at, ShortStaging.STEPS + part));
            int perWord = staging.nibbles() ? 4 : 2;
            for (int step = part * steps; step < (part + 1) * steps; step += perWord) {
                Value word = staging.nibbles() ? unit.lines().get(step / 4) : unit.codes(Value.of(step / 2));
                Value codes = routine.let(Vectors.asShorts(word));
                Value products = codes.mul(pair(at, step));
                for (int i = 1; i < perWord; i++) {
                    products = products.add(codes.shiftRight(16 / perWord * i).mul(pair(at, step + i)));
                }
                total.set(total.value().add(products));
            }
            int run = part * unit.scales().runs() / staging.parts();
            Value scale = Objects.requireNonNull(unit.scales().scale(run)).mul(Vectors.broadcast(floats.get(scaleAt)));
            sum.set(Vectors.convert(addHalves(total.value())).fma(scale, sum.value()));
            Value offset = unit.scales().offset(run);
            if (offset != null) {
                sum.set(offset.fma(Vectors.broadcast(floats.get(scaleAt.add(1 + part))), sum.value()));
            }
        }
    }

    private Value pair(Value at, int index) {
        return Vectors.asShorts(Vectors.broadcast(ints.get(at.add(index))));
    }

    private Value addHalves(Value shorts) {
        Value halves = routine.let(Vectors.asInts(shorts));
        return staging.wholeSumFits()
                ? halves.add(halves.shiftLeft(16)).shiftRightSigned(16)
                : halves.shiftLeft(16).shiftRightSigned(16).add(halves.shiftRightSigned(16));
    }
}
