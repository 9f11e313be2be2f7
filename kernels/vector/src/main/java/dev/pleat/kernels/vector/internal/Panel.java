package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;

import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Objects;

/**
 * Where {@link Tiles} find their panel. It lies outside the heap, since an array starts anywhere in a cache line, and loads that
 * straddle two lines cost a tile an eighth of its speed.
 */
final class Panel {
    private Panel() {}

    static MemorySegment allocate() {
        return Arena.ofAuto().allocate(Float.BYTES * Tiles.DEPTH * Tiles.ROWS, LINE_BYTES);
    }

    static MemorySegment of(Scratch scratch) {
        return (MemorySegment) Objects.requireNonNull(scratch.own);
    }

    /** The offset of a row of a column. */
    static Value offset(Value column, Value row) {
        return column.to(long.class).mul(Float.BYTES * Tiles.ROWS).add(row.mul(Float.BYTES));
    }

    /** Writes the stores of consecutive columns, from an offset on. */
    static void store(Routine routine, Value panel, Value offset, Value[] columns) {
        Value at = routine.index(offset);
        for (int i = 0; i < columns.length; i++) {
            routine.perform(Vectors.storeFloats(routine.let(columns[i]), panel, at.add(i * Float.BYTES * Tiles.ROWS)));
        }
    }
}
