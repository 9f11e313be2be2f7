package dev.pleat.loader.internal.compressed;

import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Sizes;
import org.jspecify.annotations.Nullable;

/**
 * The scales and zero points of a quantized matrix. Each of its rows has one of each for every group.
 *
 * @param groupSize the columns of a group, which may exceed those of the matrix
 * @param zeroPoints the unsigned code that stands for zero, or null if that is always the middle one
 */
record Scales(
        int groupSize,
        FloatEncoding type,
        Fields scales,
        @Nullable Fields zeroPoints) {
    /** These scales, without zero points if all of them are the middle code, as a symmetric quantizer's are. */
    Scales simplified(int rows, int columns, int bits) {
        if (zeroPoints != null) {
            int[] fields = new int[Sizes.divideUp(columns, groupSize)];
            for (int row = 0; row < rows; row++) {
                zeroPoints.read(row, fields);
                for (int field : fields) {
                    if (field != 1 << (bits - 1)) {
                        return this;
                    }
                }
            }
        }
        return new Scales(groupSize, type, scales, null);
    }
}
