package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.cpu.Scratch;
import java.lang.foreign.MemorySegment;

/** Decodes part of a strip into one half of a panel. */
interface Expander {
    /** Writes {@code count} columns from {@code column} on, as rows {@code row} to {@code row + 15} of the panel. */
    void expand(MemorySegment slab, long strip, int column, int count, int row, Scratch scratch);
}
