package dev.pleat.kernels.vector.internal;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.KernelSet;
import dev.pleat.kernels.internal.cpu.PageKernel;
import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Collection;
import java.util.concurrent.Future;

/** The Vector API's kernel set. */
public final class VectorKernels implements KernelSet {
    private final RowKernels rows = new VectorRows();
    private final Tiles tiles = new VectorTiles();

    private final Scratch rehearsalScratch = new Scratch(Panel.allocate());
    private final Precompiler precompiler =
            new Precompiler(Duration.ofSeconds(Integer.getInteger("pleat.test.patience", 3)));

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
    public TokenKernel forGenerated(Packed weights) {
        return new TokenKernel(weights);
    }

    @Override
    public PanelKernel forPrompts(Packed weights) {
        return new PanelKernel(weights, tiles);
    }

    @Override
    public Future<?> warmUp(Collection<Encoding> encodings, boolean generated) {
        return precompiler.start(memory -> {
            Rehearsals rehearsals = new Rehearsals(this, memory, rehearsalScratch);
            return generated ? rehearsals.forGenerated(encodings) : rehearsals.forPrompts(encodings);
        });
    }

    @Override
    public Object newOwnScratch() {
        return Panel.allocate();
    }

    Tiles tiles() {
        return tiles;
    }

    @Override
    public RowKernels rows() {
        return rows;
    }

    @Override
    public PageKernel pages(ByteBuffer memory) {
        return new VectorPages(Strips.segment(memory), tiles);
    }
}
