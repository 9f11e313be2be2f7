package dev.pleat.bench.internal.profile;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.nio.ByteBuffer;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.Random;

/**
 * More bytes than a cache holds, which are valid weights in any dense or 2:4 encoding. Every timed matrix lies over some of
 * them, so that many encodings can take turns in little memory.
 */
final class WeightPool implements AutoCloseable {
    static final int BYTES = 96 << 20;

    private final Memory memory = Platform.current().openMemory();
    private final ByteBuffer bytes = memory.allocate(BYTES);
    private int next;

    WeightPool() {
        Random random = new Random(0);
        int[] words = new int[1 << 12];
        Arrays.setAll(words, i -> RandomWeights.tame(random.nextInt()));
        IntBuffer all = bytes.duplicate().order(LITTLE_ENDIAN).asIntBuffer();
        while (all.hasRemaining()) {
            all.put(words);
        }
    }

    /** Each matrix lies after the one before, until the bytes run out and are used again. */
    Packed matrix(int rows, int columns, Encoding encoding) {
        return Packed.over(new Packed.Shape(rows, columns, encoding), (offset, length) -> {
            int start = next + length > BYTES ? 0 : next;
            next = start + length;
            ByteBuffer part = bytes.duplicate();
            ((java.nio.Buffer) part).limit(next).position(start);
            return part.slice().order(LITTLE_ENDIAN);
        });
    }

    @Override
    public void close() {
        memory.close();
    }
}
