package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.Bitmask;
import java.util.Objects;

/**
 * Writes the {@link TokenProduct} that multiplies integer codes by 8-bit activations in 16-bit lanes, twice as many at
 * once as floats allow. {@link ShortStaging} explains the arithmetic.
 */
final class ShortProduct extends TokenProduct.Writer {
    private final ShortStaging staging;

    ShortProduct(Routine routine, ShortStaging staging) {
        super(routine);
        this.staging = staging;
    }

    @Override
    public void visit(Unit unit, Value row) {
        Value at = routine.index(intsAt.add(routine.index(unit.number()).mul(ShortStaging.UNIT_INTS)));

        int pairs = 4 / staging.parts();
        for (int part = 0; part < staging.parts(); part++) {
            Value total = unit.encoding() instanceof Bitmask && !Unmasker.HAS_EXPAND
                    ? loopedTotal(unit, at, part, part * pairs, pairs)
                    : staging.wide()
                            ? wideTotal(unit, at, part * pairs, pairs)
                            : narrowTotal(unit, at, part, part * pairs, pairs);
            Value scale = Objects.requireNonNull(unit.scale(part * unit.runs() / staging.parts()));
            sum.set(Vectors.convert(total).fma(scale.mul(real(at, ShortStaging.SCALE)), sum.value()));
            Value offset = unit.offset(part * unit.runs() / staging.parts());
            if (offset != null) {
                sum.set(offset.fma(real(at, ShortStaging.SCALE + 1 + part), sum.value()));
            }
        }
    }

    private Value narrowTotal(Unit unit, Value at, int part, int first, int pairs) {
        Value total = routine.let(shorts(at, ShortStaging.STEPS + part));
        for (int pair = first; pair < first + pairs; pair++) {
            Value[] words = staging.nibbles() ? new Value[] {unit.lines().get(pair)} : unit.bytes(Value.of(pair));
            for (int i = 0; i < words.length; i++) {
                total = routine.let(total.add(products(words[i], 4 / words.length, at, 4 * pair + 2 * i)));
            }
        }
        return addHalves(total, staging.wholeSumFits());
    }

    private Value wideTotal(Unit unit, Value at, int first, int pairs) {
        WideSum total = new WideSum(routine);
        for (int pair = first; pair < first + pairs; pair++) {
            Value[] words = unit.bytes(Value.of(pair));
            for (int i = 0; i < 2; i++) {
                total.add(
                        shorts(at, ShortStaging.STEPS + 2 * pair + i).add(products(words[i], 2, at, 4 * pair + 2 * i)));
            }
        }
        return total.value();
    }

    /** Either total as a loop. Shuffles take so many operations that C2 would not inline a whole unit of them. */
    private Value loopedTotal(Unit unit, Value at, int part, int first, int pairs) {
        Routine.Variable total =
                routine.variable(staging.wide() ? Vectors.broadcast(0) : shorts(at, ShortStaging.STEPS + part));
        Routine.Variable highs = routine.variable(Vectors.broadcast(0));
        routine.loop(Value.of(first), Value.of(first + pairs), 1, pair -> {
            Value steps = routine.index(at.add(pair.mul(4)));
            Value[] words = !staging.wide() && staging.nibbles()
                    ? new Value[] {unit.lines().from(pair).get(0)}
                    : unit.bytes(pair);
            for (int i = 0; i < words.length; i++) {
                Value products = products(words[i], 4 / words.length, steps, 2 * i);
                if (staging.wide()) {
                    Value start = shorts(routine.index(at.add(pair.mul(2))), ShortStaging.STEPS + i);
                    products = routine.let(Vectors.asInts(start.add(products)));
                    highs.set(highs.value().add(products.shiftRight(16)));
                }
                total.set(total.value().add(products));
            }
        });
        return staging.wide()
                ? WideSum.of(total.value(), highs.value(), 4 * pairs)
                : addHalves(total.value(), staging.wholeSumFits());
    }

    /** The sum of the products of the {@code count} codes in each lane. */
    private Value products(Value words, int count, Value at, int step) {
        Value codes = routine.let(words);
        Value products = Vectors.asShorts(codes).mul(shorts(at, step));
        for (int i = 1; i < count; i++) {
            products = products.add(shift(codes, 16 / count * i).mul(shorts(at, step + i)));
        }
        return products;
    }

    /**
     * On x86, C2 keeps the count of each shift of shorts in a vector register of its own. So whole words are shifted where that does
     * no harm, and shifted and masked where registers are few.
     */
    private Value shift(Value words, int bits) {
        if (staging.wholeSumFits()) {
            return Vectors.asShorts(words.shiftRight(bits));
        }
        return Species.BITS < 512 && !Processor.IS_ARM
                ? Vectors.asShorts(words.shiftRight(bits).and((0xFFFF >>> bits) * 0x1_0001))
                : Vectors.asShorts(words).shiftRight(bits);
    }

    private Value shorts(Value at, int index) {
        return routine.let(Vectors.asShorts(Vectors.broadcast(ints.get(at.add(index)))));
    }

    private Value real(Value at, int index) {
        return routine.let(Vectors.asFloats(Vectors.broadcast(ints.get(at.add(index)))));
    }
}
