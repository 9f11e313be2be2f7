package dev.pleat.kernels.internal.portable;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.KernelSet;
import dev.pleat.kernels.internal.cpu.PageKernel;
import dev.pleat.kernels.internal.cpu.PanelPages;
import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.encoding.Half;
import dev.pleat.kernels.internal.encoding.Packed;
import java.nio.ByteBuffer;

/** Kernels in plain Java, for any JVM and for Android. They avoid fused multiply-adds, which not every CPU has. */
public final class PortableKernels implements KernelSet {
    private final RowKernels rows = new PortableRows();
    private final Tiles tiles = new PortableTiles();

    @Override
    public Backend backend() {
        return Backend.PORTABLE;
    }

    @Override
    public String description() {
        return "plain Java";
    }

    @Override
    public StripKernel forGenerated(Packed weights) {
        return new RowByRowKernel(weights);
    }

    @Override
    public StripKernel forPrompts(Packed weights) {
        return new RowByRowKernel(weights);
    }

    @Override
    public RowKernels rows() {
        return rows;
    }

    @Override
    public PageKernel pages(ByteBuffer memory) {
        return new PanelPages(reader(memory), tiles);
    }

    private static PanelPages.Reader reader(ByteBuffer memory) {
        return (encoding, offset, lines, scratch, row) -> {
            int bits = encoding.bits();
            for (int column = 0; column < lines * 32 / bits; column++) {
                for (int lane = 0; lane < STRIP_ROWS; lane++) {
                    int field = memory.getInt(offset + column * bits / 32 * LINE_BYTES + 4 * lane) >>> (column * bits);
                    scratch.panel[column * Tiles.ROWS + row + lane] = encoding.isInteger()
                            ? (field & ((1 << bits) - 1)) - encoding.middle()
                            : encoding == CacheEncoding.F16 ? Half.toFloat(field) : Float.intBitsToFloat(field);
                }
            }
        };
    }
}
