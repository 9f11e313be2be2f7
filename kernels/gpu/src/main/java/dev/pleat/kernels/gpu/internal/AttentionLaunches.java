package dev.pleat.kernels.gpu.internal;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.util.HashMap;
import java.util.Map;

/** Launches the kernels of attention.cl for one layer. */
final class AttentionLaunches {
    /** A generated token takes this many positions to a work-group, so that a long context fills the device. */
    private static final int SEGMENT = 256;

    /** A prompt has work-groups enough without segments. */
    private static final int WHOLE = 1 << 30;

    /** Bounds a launch's work, since a system resets a GPU that keeps it waiting for two seconds. */
    private static final long LAUNCH_PRODUCTS = 1 << 30;

    private final Programs programs;
    private final Residents residents;
    private final RowLaunches rows;
    private final CacheEncoding encoding;
    private final float[] signs = CacheEncoding.signs();
    private final GpuBuffer turnedQueries;
    private final GpuBuffer partials;
    private final Map<Integer, KernelFile> filesByWidth = new HashMap<>();

    AttentionLaunches(
            Context context, Programs programs, Residents residents, RowLaunches rows, CacheEncoding encoding) {
        this.programs = programs;
        this.residents = residents;
        this.rows = rows;
        this.encoding = encoding;
        turnedQueries = new GpuBuffer(context);
        partials = new GpuBuffer(context);
    }

    void attend(Buffer queries, Buffer keys, Buffer values, Heads heads, Spans spans, Buffer output) {
        output.reshapeLike(queries, queries.width());
        boolean turned = encoding.isInteger();
        if (turned) {
            turn(queries, heads, turnedQueries);
            turn(keys, heads, keys);
            turn(values, heads, values);
        }
        for (int span = 0, row = 0; span < spans.count(); row += spans.rows(span++)) {
            GpuCache cache = (GpuCache) spans.cache(span);
            int count = spans.rows(span);
            int position = spans.position(span);
            cache.reserve(position + count, position, row < queries.generatedRows());
            kernel("store_heads", heads)
                    .memory(keys)
                    .memory(values)
                    .integer(row)
                    .integer(position)
                    .integer(heads.keyValueHeads())
                    .memory(cache.handle())
                    .items(
                            heads.keyValueHeads() * Sizes.divideUp(heads.width() * encoding.bits(), 32),
                            count,
                            2,
                            count * (8L * keys.width() + cache.positionBytes()));
            int step = (int) Math.max(1, LAUNCH_PRODUCTS / queries.width() / (position + count));
            for (int done = 0; done < count; done += step) {
                attend(
                        turned ? turnedQueries : queries,
                        heads,
                        cache,
                        row + done,
                        Math.min(step, count - done),
                        position + done,
                        heads.endVisible(0, position + count),
                        output);
            }
        }
        if (turned) {
            rows.hadamard(output, Integer.lowestOneBit(heads.width()), output);
            rows.affine(output, 1, signs, null, heads.width(), output);
        }
    }

    private void attend(
            Buffer queries,
            Heads heads,
            GpuCache cache,
            int row,
            int count,
            int position,
            int leastEnd,
            Buffer output) {
        int segment = row < queries.generatedRows() ? SEGMENT : WHOLE;
        int segments = Sizes.divideUp(position + count, segment);
        // There is always room for one token's segments of the whole cache, so that only the cache's growth allocates.
        int width = heads.queryHeads() * (heads.width() + 2);
        partials.reshape(Math.max(count * segments, Sizes.divideUp(cache.capacity(), SEGMENT)), 0, width);
        long partialBytes = 4L * count * segments * width;
        kernel("attend", heads)
                .memory(queries)
                .integer(row)
                .integer(position)
                .memory(residents.vector(heads.keyValueHeadOf()))
                .integer(heads.keyValueHeads())
                .memory(cache.handle())
                .real(heads.scale())
                .integer(heads.window())
                .integer(leastEnd)
                .integer(segment)
                .memory(partials)
                .groups(
                        heads.queryHeads(),
                        count,
                        segments,
                        (long) (position + count - heads.firstVisible(position)) * cache.positionBytes()
                                + partialBytes);
        kernel("join_segments", heads)
                .memory(partials)
                .integer(segments)
                .integer(row)
                .memory(output)
                .integer(output.width())
                .items(output.width(), count, 1, partialBytes + 4L * count * output.width());
    }

    /** Into the basis that a cache of integers keeps. */
    private void turn(Buffer input, Heads heads, Buffer output) {
        rows.affine(input, 1, signs, null, heads.width(), output);
        rows.hadamard(output, Integer.lowestOneBit(heads.width()), output);
    }

    private Kernel kernel(String name, Heads heads) {
        return filesByWidth.computeIfAbsent(heads.width(), this::file).kernel(name);
    }

    private KernelFile file(int width) {
        String macros = "#define WIDTH " + width + "\n#define BITS " + encoding.bits() + "\n";
        return new KernelFile(programs, macros, "attention.cl");
    }
}
