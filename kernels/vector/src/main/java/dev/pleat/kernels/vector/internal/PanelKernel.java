package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Staging;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Multiplies many tokens by any encoding: it decodes a panel of weights to floats once, and runs them all past it. */
final class PanelKernel implements StripKernel {
    private static final Map<Encoding, Expansion> EXPANSIONS = new ConcurrentHashMap<>();

    private final Strips strips;
    private final int depth;
    private final int unitColumns;
    private final Expansion expansion;
    private final Tiles tiles;

    PanelKernel(Packed weights, Tiles tiles) {
        strips = new Strips(weights);
        depth = weights.depth();
        unitColumns = Geometry.of(weights.encoding()).unitColumns();
        expansion = EXPANSIONS.computeIfAbsent(weights.encoding(), PanelKernel::write);
        this.tiles = tiles;
    }

    private static Expansion write(Encoding encoding) {
        return Routine.define(Expansion.class, "Expansion " + encoding, routine -> {
            routine.returnIfZero(routine.parameter(5));
            new StripWalk(routine, encoding, StripWalk.Streams.ONE)
                    .units(routine.parameter(4), routine.parameter(5), new Expansion.Writer(routine));
        });
    }

    @Override
    public String name() {
        return "vector panels";
    }

    @Override
    public Staging staging() {
        return Slices.STAGING;
    }

    @Override
    public void multiply(Operand input, int firstToken, int tokens, int firstStrip, int count, Scratch scratch) {
        int rows = Sizes.roundUp(count * STRIP_ROWS, Tiles.ROWS);
        for (int token = 0; token < tokens; token++) {
            Arrays.fill(scratch.sums, token * Tiles.STRIDE, token * Tiles.STRIDE + rows, 0);
        }
        for (int column = 0; column < depth; column += Tiles.DEPTH) {
            int columns = Math.min(Tiles.DEPTH, depth - column);
            int inputAt = Slices.at(input, firstToken, column);
            for (int row = 0; row < rows; row += Tiles.ROWS) {
                for (int half = 0; half < Tiles.ROWS && row + half < count * STRIP_ROWS; half += STRIP_ROWS) {
                    int strip = firstStrip + (row + half) / STRIP_ROWS;
                    expand(strip, column / unitColumns, (column + columns) / unitColumns, Panel.of(scratch), half);
                }
                tiles.accumulate(scratch, columns, input.floats(), inputAt, tokens, scratch.sums, row);
            }
        }
    }

    /** Decodes some units of a strip into 16 rows of a panel. */
    void expand(int strip, int firstUnit, int endUnit, MemorySegment panel, int row) {
        expansion.run(
                strips.slab(strip),
                strips.offset(strip),
                strips.units(),
                strips.codebook(),
                firstUnit,
                endUnit,
                panel,
                row);
    }

    /** All tokens' values for one panel's columns lie together, so that a tile reads one run of memory. */
    private enum Slices implements Staging {
        STAGING;

        static int at(Operand operand, int token, int column) {
            return (column / Tiles.DEPTH * operand.tokens() + token) * Tiles.STRIDE;
        }

        @Override
        public void reserve(Operand operand) {
            operand.reserve(
                    (long) Sizes.divideUp(operand.depth(), Tiles.DEPTH) * operand.tokens() * Tiles.STRIDE, 0, 0);
        }

        @Override
        public void stage(float[] values, int from, Operand operand, int token, Scratch scratch) {
            for (int column = 0; column < operand.columns(); column += Tiles.DEPTH) {
                int to = at(operand, token, column);
                int count = Math.min(Tiles.DEPTH, operand.columns() - column);
                System.arraycopy(values, from + column, operand.floats(), to, count);
                Arrays.fill(operand.floats(), to + count, to + Sizes.roundUp(count, Encoding.MOST_PADDING), 0);
            }
        }
    }
}
