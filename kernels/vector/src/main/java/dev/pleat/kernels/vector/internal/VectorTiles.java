package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import java.lang.foreign.MemorySegment;

/** Keeps the sums of some vectors of rows and several tokens in registers, while a panel's columns go by. */
final class VectorTiles implements Tiles {
    /**
     * With 16 registers, C2 spills any tile of more than eight sums. Two tokens by four vectors need fewest addresses, and
     * leave room to take two columns in a step, which counts where a core's other thread competes to issue instructions.
     */
    private static final boolean WIDE = Species.BITS == 256;

    private static final int VECTORS = WIDE ? 4 : 2;
    private static final int COLUMNS = WIDE ? 2 : 1;

    /** Eight sums hide the latency of a multiply-add. */
    private static final int FEW = 8 / VECTORS;

    /** Where there are 32 registers, more tokens mean fewer loads for each multiply-add. */
    static final int MANY = Species.BITS == 512 ? 12 : Processor.IS_ARM && !WIDE ? 6 : FEW;

    private static final Tile SMALL = Routine.define(Tile.class, "Tile of a few", routine -> write(routine, FEW, true));
    private static final Tile FULL = Routine.define(Tile.class, "Tile", routine -> write(routine, MANY, false));

    interface Tile {
        void run(
                MemorySegment panel,
                int row,
                int depth,
                float[] input,
                int inputAt,
                float[] sums,
                int sumsAt,
                int tokens);
    }

    @Override
    public void accumulate(
            Scratch scratch, int depth, float[] input, int inputAt, int tokens, float[] sums, int sumsAt) {
        MemorySegment panel = Panel.of(scratch);
        int token = 0;
        for (; token + MANY <= tokens; token += MANY) {
            for (int row = 0; row < ROWS; row += VECTORS * LANES) {
                FULL.run(panel, row, depth, input, inputAt + token * STRIDE, sums, sumsAt + token * STRIDE + row, MANY);
            }
        }
        for (; token < tokens; token += FEW) {
            for (int row = 0; row < ROWS; row += VECTORS * LANES) {
                SMALL.run(
                        panel,
                        row,
                        depth,
                        input,
                        inputAt + token * STRIDE,
                        sums,
                        sumsAt + token * STRIDE + row,
                        tokens - token);
            }
        }
    }

    /** A partial tile takes fewer tokens too, by computing its last one several times. */
    private static void write(Routine routine, int tokens, boolean partial) {
        routine.returnIfZero(routine.parameter(2));
        Value[] steps = new Value[tokens];
        Routine.Variable[][] sums = new Routine.Variable[tokens][VECTORS];
        for (int token = 0; token < tokens; token++) {
            Value place = partial && token > 0 ? routine.parameter(7).add(-1).min(Value.of(token)) : Value.of(token);
            steps[token] = routine.let(place.mul(STRIDE));
            for (int i = 0; i < VECTORS; i++) {
                Value at = routine.parameter(6).add(steps[token]).add(i * LANES);
                sums[token][i] = routine.variable(Vectors.load(routine.parameter(5), at));
            }
        }
        routine.loop(Value.of(0), routine.parameter(2), COLUMNS, column -> {
            Value at = routine.let(Panel.offset(column, WIDE ? Value.of(0) : routine.parameter(1)));
            Value inputAt = routine.let(routine.parameter(4).add(column));
            for (int next = 0; next < COLUMNS; next++) {
                Value[] weights = new Value[VECTORS];
                for (int i = 0; i < VECTORS; i++) {
                    weights[i] = routine.let(
                            Vectors.loadFloats(routine.parameter(0), at.add(Float.BYTES * (next * ROWS + i * LANES))));
                }
                for (int token = 0; token < tokens; token++) {
                    Value x = routine.let(
                            Vectors.broadcast(routine.parameter(3).get(inputAt.add(steps[token].add(next)))));
                    for (int i = 0; i < VECTORS; i++) {
                        sums[token][i].set(weights[i].fma(x, sums[token][i].value()));
                    }
                }
            }
        });
        for (int token = 0; token < tokens; token++) {
            for (int i = 0; i < VECTORS; i++) {
                Value at = routine.parameter(6).add(steps[token]).add(i * LANES);
                routine.perform(Vectors.store(sums[token][i].value(), routine.parameter(5), at));
            }
        }
    }
}
