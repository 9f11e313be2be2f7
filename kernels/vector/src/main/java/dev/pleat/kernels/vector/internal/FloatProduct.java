package dev.pleat.kernels.vector.internal;

import java.util.Arrays;

/** Writes the {@link TokenProduct} that multiplies in floats, which suits any encoding. */
final class FloatProduct extends TokenProduct.Writer {
    FloatProduct(Routine routine) {
        super(routine);
    }

    @Override
    public void visit(Unit unit, Value lane) {
        for (int run = 0; run < unit.scales().runs(); run++) {
            visitRun(unit, run);
        }
    }

    /** Sums levels in four chains and scales them once. An offset has to be added to each weight. */
    private void visitRun(Unit unit, int run) {
        Value scale = unit.scales().offset(run) == null ? unit.scales().scale(run) : null;
        Value zero = routine.let(Vectors.broadcast(0f));
        Routine.Variable[] chains = new Routine.Variable[4];
        Arrays.setAll(chains, i -> routine.variable(zero));
        Value start = routine.let(floatsAt.add(unit.number().mul(unit.layout().unitColumns())));
        int quads = unit.quadsPerRun();
        int unroll = Integer.getInteger("unroll", 2);
        routine.loop(Value.of(run * quads), Value.of((run + 1) * quads), Math.min(quads, unroll), first -> {
            Value at = routine.index(start.add(first.mul(4)));
            for (int q = 0; q < Math.min(quads, unroll); q++) {
            Value quad = first.add(q);
            Value[] factors = scale == null ? unit.weights(run, quad) : unit.levels(quad);
            for (int i = 0; i < 4; i++) {
                chains[i].set(factors[i].fma(Vectors.broadcast(floats.get(at.add(4 * q + i))), chains[i].value()));
            }
            }
        });
        Value total = chains[0].value().add(chains[1].value()).add(chains[2].value().add(chains[3].value()));
        sum.set(scale == null ? sum.value().add(total) : total.fma(scale, sum.value()));
    }
}
