package dev.pleat.kernels.internal.encoding;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import dev.pleat.kernels.internal.platform.ThreadPool;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Lays rows out as strips, for one thread. */
final class StripWriter {
    /** Something to do with one strip. */
    @FunctionalInterface
    interface Action {
        void run(StripWriter writer, int strip);
    }

    private final Packed.Shape shape;
    private final Packed.Words source;
    private final int[] words;
    private final int[] lines;
    private final @Nullable MaskedStrips masked;
    private final byte[] squeezed;

    private StripWriter(Packed.Shape shape, Packed.Words source) {
        this.shape = shape;
        this.source = source;
        words = new int[shape.encoding().words(shape.columns())];
        lines = new int[shape.stripBytes() / 4];
        masked = shape.masked();
        squeezed = new byte[masked == null ? 0 : masked.mostBytes()];
    }

    static void forEachStrip(Packed.Shape shape, int threads, Supplier<Packed.Words> sources, Action action) {
        StripWriter[] writers = new StripWriter[threads];
        int stripsPerTask = Math.max(1, (1 << 18) / shape.stripBytes());
        ThreadPool.shared().run(threads, Sizes.divideUp(shape.strips(), stripsPerTask), (task, worker) -> {
            if (writers[worker] == null) {
                writers[worker] = new StripWriter(shape, sources.get());
            }
            int end = Math.min(shape.strips(), (task + 1) * stripsPerTask);
            for (int strip = task * stripsPerTask; strip < end; strip++) {
                action.run(writers[worker], strip);
            }
        });
    }

    /** Reads a strip's rows, and returns how many bytes it takes. */
    int fill(int strip) {
        int lanes = shape.stripRows();
        int present = Math.min(lanes, shape.rows() - strip * lanes);
        if (present < lanes) {
            Arrays.fill(lines, 0);
        }
        for (int lane = 0; lane < present; lane++) {
            source.read(strip * lanes + lane, words);
            for (int i = 0; i < words.length; i++) {
                lines[i * lanes + lane] = words[i];
            }
        }
        return masked == null ? 4 * lines.length : masked.write(lines, present, squeezed);
    }

    void write(int strip, ByteBuffer slab, int offset) {
        int bytes = fill(strip);
        ByteBuffer target = slab.duplicate().order(LITTLE_ENDIAN);
        ((java.nio.Buffer) target).position(offset);
        if (masked == null) {
            target.asIntBuffer().put(lines);
        } else {
            target.put(squeezed, 0, bytes);
        }
    }
}
