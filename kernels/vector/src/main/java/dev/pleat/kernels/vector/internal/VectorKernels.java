package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.KernelSet;
import dev.pleat.kernels.internal.cpu.PageReader;
import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.BitPlanes;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.nio.ByteBuffer;

/** Picks the Vector API kernel for each encoding. */
public final class VectorKernels implements KernelSet {
    private final RowKernels rows = new VectorRows();
    private final Tiles tiles = new VectorTiles();

    /** Called by name. */
    public VectorKernels() {}

    @Override
    public Backend backend() {
        return Backend.VECTOR;
    }

    @Override
    public String description() {
        return Species.BITS + "-bit vectors";
    }

    @Override
    public StripKernel forGenerated(Packed weights) {
        return switch (weights.encoding()) {
            case FloatEncoding type -> new FloatKernel(weights, type);
            case IntegerEncoding integers -> {
                boolean wholeUnits = integers.groupSize() % BitPlanes.UNIT == 0;
                if (!integers.codebook().isEmpty() || integers.bits() == 7 || (integers.bits() == 8 && !wholeUnits)) {
                    yield forPrompts(weights);
                }
                if (integers.bits() == 8) {
                    yield new ByteKernel(weights, integers);
                }
                yield integers.bits() == 4 && wholeUnits
                        ? new NibbleKernel(weights, integers)
                        : new PlaneKernel(weights, integers);
            }
        };
    }

    @Override
    public StripKernel forPrompts(Packed weights) {
        Expander expander = switch (weights.encoding()) {
            case FloatEncoding type -> FloatExpander.of(type);
            case IntegerEncoding integers -> new IntegerExpander(integers, weights.depth());
        };
        return new PanelKernel(weights, expander, tiles);
    }

    @Override
    public RowKernels rows() {
        return rows;
    }

    @Override
    public Tiles tiles() {
        return tiles;
    }

    @Override
    public PageReader pages(ByteBuffer memory) {
        return new VectorPageReader(Strips.segment(memory));
    }

    @Override
    public boolean needsWarmUp() {
        return true;
    }
}
