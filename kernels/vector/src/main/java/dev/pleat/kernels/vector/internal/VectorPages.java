package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;
import static dev.pleat.kernels.vector.internal.Species.LANES;

import dev.pleat.kernels.internal.cpu.PageKernel;
import dev.pleat.kernels.internal.cpu.PanelPages;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.device.CacheEncoding;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;

/**
 * Multiplies by a cache's lines. A few queries, as in decoding, take F16 lines as they are widened, and more share a panel.
 * Both add the same products in the same order.
 */
@SuppressWarnings("EnumOrdinal") // it only indexes an array
final class VectorPages implements PageKernel, PanelPages.Reader {
    private static final int FEW = 4;

    // Filled as they are needed, with no lock, since a race only writes a routine twice.
    private static final Widening[] WIDENINGS = new Widening[CacheEncoding.values().length];
    private static final Direct[] DIRECT = new Direct[FEW + 1];

    private final MemorySegment memory;
    private final PageKernel panels;

    interface Widening {
        void run(MemorySegment memory, long offset, int lines, MemorySegment panel, int row);
    }

    /** Adds to two vectors of each query's sums, whose lines lie {@code apart} bytes from each other. */
    interface Direct {
        void run(
                MemorySegment memory,
                long offset,
                int apart,
                int lines,
                float[] input,
                int at,
                float[] sums,
                int sumsAt);
    }

    VectorPages(MemorySegment memory, Tiles tiles) {
        this.memory = memory;
        panels = new PanelPages(this, tiles);
    }

    @Override
    public void multiply(
            Strips layout,
            int offset,
            int strips,
            int depth,
            float[] input,
            float[] sums,
            int at,
            int queries,
            Scratch scratch) {
        if (layout.encoding() != CacheEncoding.F16 || queries > FEW || queries == 0) {
            panels.multiply(layout, offset, strips, depth, input, sums, at, queries, scratch);
            return;
        }
        Direct direct = DIRECT[queries];
        if (direct == null) {
            direct = Routine.define(Direct.class, "Cache for " + queries, routine -> writeDirect(routine, queries));
            DIRECT[queries] = direct;
        }
        for (int query = 0; query < queries && !layout.accumulate(); query++) {
            Arrays.fill(sums, at + query * Tiles.STRIDE, at + query * Tiles.STRIDE + POSITIONS, 0);
        }
        for (int row = 0; row < strips * STRIP_ROWS; row += 2 * LANES) {
            // At 512 bits the second vector is the next strip, or the same one again if that is the last.
            int apart = LANES < STRIP_ROWS ? 4 * LANES : row + LANES < strips * STRIP_ROWS ? layout.bytes() : 0;
            int first = offset + row / STRIP_ROWS * layout.bytes() + row % STRIP_ROWS * 4;
            direct.run(memory, first, apart, depth / 2, input, at, sums, at + row);
        }
    }

    private static void writeDirect(Routine routine, int queries) {
        Routine.Variable[][] sums = new Routine.Variable[queries][2];
        for (int i = 0; i < 2 * queries; i++) {
            sums[i / 2][i % 2] = routine.variable(Vectors.load(routine.parameter(6), sumAt(routine, i)));
        }
        routine.loop(Value.of(0), routine.parameter(3), 1, line -> {
            Value offset = routine.let(routine.parameter(1).add(routine.index(line.mul(LINE_BYTES))));
            Value[] words = {
                routine.let(Vectors.loadWords(routine.parameter(0), offset)),
                routine.let(Vectors.loadWords(
                        routine.parameter(0),
                        offset.add(LANES < STRIP_ROWS ? Value.of(4 * LANES) : routine.parameter(2))))
            };
            Value at = routine.index(routine.parameter(5).add(line.mul(2)));
            for (int field = 0; field < 2; field++) {
                Value[] levels = new Value[2];
                for (int i = 0; i < 2; i++) {
                    levels[i] = routine.let(level(words[i], field, CacheEncoding.F16));
                }
                for (int query = 0; query < queries; query++) {
                    Value x = routine.let(
                            Vectors.broadcast(routine.parameter(4).get(at.add(query * Tiles.STRIDE + field))));
                    for (int i = 0; i < 2; i++) {
                        sums[query][i].set(levels[i].fma(x, sums[query][i].value()));
                    }
                }
            }
        });
        for (int i = 0; i < 2 * queries; i++) {
            routine.perform(Vectors.store(sums[i / 2][i % 2].value(), routine.parameter(6), sumAt(routine, i)));
        }
    }

    private static Value sumAt(Routine routine, int number) {
        return routine.parameter(7).add(number / 2 * Tiles.STRIDE + number % 2 * LANES);
    }

    @Override
    public void read(CacheEncoding encoding, int offset, int lines, Scratch scratch, int row) {
        Widening widening = WIDENINGS[encoding.ordinal()];
        if (widening == null) {
            widening = Routine.define(Widening.class, "Cache " + encoding, routine -> writeWidening(routine, encoding));
            WIDENINGS[encoding.ordinal()] = widening;
        }
        widening.run(memory, offset, lines, Panel.of(scratch), row);
    }

    private static void writeWidening(Routine routine, CacheEncoding encoding) {
        int fields = 32 / encoding.bits();
        routine.loop(
                Value.of(0),
                Value.of(STRIP_ROWS),
                LANES,
                lane -> routine.loop(Value.of(0), routine.parameter(2), 1, line -> {
                    Value offset = routine.parameter(1)
                            .add(routine.index(line.mul(LINE_BYTES).add(lane.mul(4))));
                    Value words = routine.let(Vectors.loadWords(routine.parameter(0), offset));
                    Value[] columns = new Value[fields];
                    Arrays.setAll(columns, field -> level(words, field, encoding));
                    Panel.store(
                            routine,
                            routine.parameter(3),
                            Panel.offset(line.mul(fields), routine.parameter(4).add(lane)),
                            columns);
                }));
    }

    private static Value level(Value words, int field, CacheEncoding encoding) {
        if (encoding == CacheEncoding.F32) {
            return Vectors.asFloats(words);
        } else if (encoding == CacheEncoding.F16) {
            Value moved = words.shiftLeft(16 - 16 * field).shiftRightSigned(3).and(0x8000_0000 | (0x7FFF << 13));
            return Vectors.asFloats(moved).mul(Value.of(0x1p112f));
        }
        Value code = words.shiftRight(field * encoding.bits()).and((1 << encoding.bits()) - 1);
        return Vectors.convert(code).sub(Value.of(encoding.middle()));
    }
}
