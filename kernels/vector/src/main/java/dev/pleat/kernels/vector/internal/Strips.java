package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.internal.encoding.Geometry;
import dev.pleat.kernels.internal.encoding.Packed;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/** A matrix's memory, as the Vector API reads it. */
final class Strips {
    static final Class<?> SEGMENT_CLASS = MemorySegment.NULL.getClass();

    private final Packed weights;
    private final MemorySegment[] slabs;
    private final int units;
    private final byte[] codebook;

    Strips(Packed weights) {
        this.weights = weights;
        slabs = weights.slabs().stream().map(Strips::segment).toArray(MemorySegment[]::new);
        units = Geometry.of(weights.encoding()).units(weights.columns());
        codebook = Unit.codebook(weights.encoding());
    }

    /**
     * Going through a view gives one class of segment for mapped and for allocated memory. A kernel that has seen two
     * classes runs at less than half the speed.
     */
    static MemorySegment segment(ByteBuffer memory) {
        return MemorySegment.ofBuffer(memory.asIntBuffer());
    }

    MemorySegment slab(int strip) {
        return slabs[weights.slabOf(strip)];
    }

    boolean shareSlab(int first, int last) {
        return weights.slabOf(first) == weights.slabOf(last);
    }

    int units() {
        return units;
    }

    byte[] codebook() {
        return codebook;
    }

    long offset(int strip) {
        return weights.offsetOf(strip);
    }
}
