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
            Routine.Variable total = routine.variable(multipliers(at, ShortStaging.STEPS + part));
            for (int step = part * steps; step < (part + 1) * steps; step += 4) {
                Value[] words =
                        staging.nibbles() ? new Value[] {unit.lines().get(step / 4)} : unit.codes(Value.of(step / 4));
                int perWord = 4 / words.length;
                for (int word = 0; word < words.length; word++) {
                    Value codes = routine.let(Vectors.asShorts(words[word]));
                    Value products = codes.mul(multipliers(at, step + word * perWord));
                    for (int i = 1; i < perWord; i++) {
                        products = products.add(
                                codes.shiftRight(16 / perWord * i).mul(multipliers(at, step + word * perWord + i)));
                    }
                    total.set(total.value().add(products));
                }
            }
            int run = part * unit.runs() / staging.parts();
            Value scale = Objects.requireNonNull(unit.scale(run)).mul(Vectors.broadcast(floats.get(scaleAt)));
            sum.set(Vectors.convert(addHalves(total.value(), staging.wholeSumFits()))
                    .fma(scale, sum.value()));
            Value offset = unit.offset(run);
            if (offset != null) {
                sum.set(offset.fma(Vectors.broadcast(floats.get(scaleAt.add(1 + part))), sum.value()));
            }
        }
    }

    private Value multipliers(Value at, int index) {
        return Vectors.asShorts(Vectors.broadcast(ints.get(at.add(index))));
    }
}
