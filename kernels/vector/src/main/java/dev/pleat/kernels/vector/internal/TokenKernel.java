package dev.pleat.kernels.vector.internal;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.cpu.Operand;
import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.StripKernel;
import dev.pleat.kernels.internal.cpu.Tiles;
import dev.pleat.kernels.internal.encoding.Packed;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;

/** Multiplies one token at a time, straight from the packed bytes. Further tokens find the strip in cache. */
abstract class TokenKernel implements StripKernel {
    private final Strips strips;

    TokenKernel(Packed weights) {
        strips = new Strips(weights);
    }

    /** Adds one token's products with one strip to the 16 sums at {@code to}. */
    abstract void strip(MemorySegment slab, long at, Operand input, int token, Scratch scratch, int to);

    @Override
    public final void multiply(Operand input, int firstToken, int tokens, int firstStrip, int count, Scratch scratch) {
        for (int token = 0; token < tokens; token++) {
            Arrays.fill(scratch.sums, token * Tiles.STRIDE, token * Tiles.STRIDE + count * STRIP_ROWS, 0);
        }
        for (int i = 0; i < count; i++) {
            int strip = firstStrip + i;
            for (int token = 0; token < tokens; token++) {
                int to = token * Tiles.STRIDE + i * STRIP_ROWS;
                strip(strips.slab(strip), strips.offset(strip), input, firstToken + token, scratch, to);
            }
        }
    }
}
