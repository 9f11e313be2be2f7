package dev.pleat.loader.internal.tensor;

import dev.pleat.kernels.internal.encoding.Encoding;
import java.nio.ByteBuffer;

/** How a foreign file stores one row of a matrix, and how to move that row into an encoding without changing a value. */
public interface RowFormat {
    /** Moves rows of one length, on one thread. */
    @FunctionalInterface
    interface Repacker {
        /** Fills {@code words} from the row that starts at byte {@code at}, and says whether it is all finite. */
        boolean repack(ByteBuffer bytes, int at, int[] words);
    }

    Encoding encoding();

    long bytes(long columns);

    Repacker repacker(int columns);
}
