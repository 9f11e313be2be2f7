package dev.pleat.kernels.internal.portable;

import dev.pleat.kernels.internal.cpu.Scratch;
import dev.pleat.kernels.internal.cpu.Tiles;

/** Multiplies one token by four rows of a panel at a time. */
final class PortableTiles implements Tiles {
    @Override
    public void accumulate(
            Scratch scratch, int depth, float[] input, int inputAt, int tokens, float[] sums, int sumsAt) {
        float[] panel = scratch.panel;
        for (int token = 0; token < tokens; token++) {
            for (int row = 0; row < ROWS; row += 4) {
                int to = sumsAt + token * STRIDE + row;
                float first = sums[to];
                float second = sums[to + 1];
                float third = sums[to + 2];
                float fourth = sums[to + 3];
                for (int k = 0; k < depth; k++) {
                    float value = input[inputAt + token * STRIDE + k];
                    first += panel[k * ROWS + row] * value;
                    second += panel[k * ROWS + row + 1] * value;
                    third += panel[k * ROWS + row + 2] * value;
                    fourth += panel[k * ROWS + row + 3] * value;
                }
                sums[to] = first;
                sums[to + 1] = second;
                sums[to + 2] = third;
                sums[to + 3] = fourth;
            }
        }
    }
}
