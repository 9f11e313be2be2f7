package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.encoding.BitPlanes;
import java.util.Arrays;

/** Writes the {@link TokenProduct} that multiplies in floats, which suits any encoding but takes twice the steps of {@link ShortProduct}. */
final class FloatProduct extends TokenProduct.Writer {
    /** Four sums, so that no multiply-add waits for the one before. */
    private final Routine.Variable[] chains = new Routine.Variable[4];

    private final Value zero;

    /** Whether each run empties the chains itself. */
    private boolean drained;

    FloatProduct(Routine routine) {
        super(routine);
        zero = routine.let(Vectors.broadcast(0f));
        Arrays.setAll(chains, _ -> routine.variable(zero));
    }

    @Override
    public void visit(Unit unit, Value row) {
        unit.forEachRun(run -> visitRun(unit, run));
    }

    @Override
    public void end(Value row) {
        if (!drained) {
            sum.set(sum.value().add(drain()));
        }
        super.end(row);
    }

    /** Scales the sum of a run's levels once, unless there is an offset to add to each weight. */
    private void visitRun(Unit unit, Value run) {
        Value scale = unit.offset(0) == null ? unit.scale(0) : null;
        Value start = routine.let(floatsAt.add(unit.number().mul(unit.geometry().unitColumns())));
        unit.forEachPair(run, pair -> {
            Value[] inputs = unit.geometry().twoOfFour() ? pick(unit, pair, start) : broadcast(pair, start);
            Value[] factors = scale == null ? unit.weights(pair) : unit.levels(pair);
            for (int i = 0; i < factors.length; i++) {
                chains[i % 4].set(factors[i].fma(inputs[i], chains[i % 4].value()));
            }
        });
        if (scale != null) {
            sum.set(drain().fma(scale, sum.value()));
            drained = true;
        }
    }

    private Value drain() {
        Value total = routine.let(
                chains[0].value().add(chains[1].value()).add(chains[2].value().add(chains[3].value())));
        Arrays.stream(chains).forEach(chain -> chain.set(zero));
        return total;
    }

    private Value[] broadcast(Value pair, Value start) {
        Value at = routine.index(start.add(pair.mul(8)));
        Value[] inputs = new Value[8];
        Arrays.setAll(inputs, i -> Vectors.broadcast(floats.get(at.add(i))));
        return inputs;
    }

    /** The activation that each row's kept values multiply, picked from a vector of them by one permute. */
    private Value[] pick(Unit unit, Value pair, Value start) {
        Value at = routine.index(start.add(pair.mul(16)));
        Value[] tables = new Value[16 / LANES];
        Arrays.setAll(tables, i -> routine.let(Vectors.asInts(Vectors.load(floats, at.add(i * LANES)))));
        Value[] positions = unit.positions(pair);
        Value[] inputs = new Value[8];
        for (int quad = 0; quad < 2; quad++) {
            Value columns = routine.let(positions[quad].or(Value.of(0x0400_0400 + 8 * quad * BitPlanes.EACH_BYTE)));
            for (int i = 0; i < 4; i++) {
                Value table = tables[(8 * quad + 4 * (i % 2)) / LANES];
                inputs[4 * quad + i] = Vectors.asFloats(Vectors.select(table, columns.shiftRight(8 * i)));
            }
        }
        return inputs;
    }
}
