package dev.pleat.kernels.internal.portable;

import static dev.pleat.kernels.internal.encoding.Packed.LINE_BYTES;
import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.KernelSet;
import dev.pleat.kernels.internal.cpu.PageReader;
import dev.pleat.kernels.internal.cpu.RowKernels;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;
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
    public Tiles tiles() {
        return tiles;
    }

    @Override
    public PageReader pages(ByteBuffer memory) {
        return (offset, lines, panel, row) -> {
            for (int line = 0; line < lines; line++) {
                for (int lane = 0; lane < STRIP_ROWS; lane++) {
                    int word = memory.getInt(offset + line * LINE_BYTES + 4 * lane);
                    panel[2 * line * Tiles.ROWS + row + lane] = Half.toFloat(word);
                    panel[(2 * line + 1) * Tiles.ROWS + row + lane] = Half.toFloat(word >>> 16);
                }
            }
        };
    }
}
