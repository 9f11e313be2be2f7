package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Runs one attention layer: stores the new keys and values, and cuts the queries into {@link QueryBlock}s. */
@SuppressWarnings("NullAway.Init") // the operands are set by each call
final class Attender {
    /** The operations that it takes to round and place a key's dimension and a value's. */
    private static final int STORE_COST = 8;

    private static final int STORE_PARTS = 8;

    private final Workers workers;
    private final KernelSet kernels;
    private final QueryBlock[] blocks;
    private final ThreadPool.Task store = this::store;
    private final ThreadPool.Task attend = this::attend;
    private final ThreadPool.Task join = (task, worker) -> join(task);
    private CpuBuffer queries;
    private CpuBuffer keys;
    private CpuBuffer values;
    private CpuBuffer output;
    private Heads heads;
    private Spans spans;
    private final List<Segments> segments = new ArrayList<>();
    private int[] firstRows = {};
    private int[] firstTasks = {};
    private int blockTokens;

    Attender(KernelSet kernels, Workers workers) {
        this.kernels = kernels;
        this.workers = workers;
        blocks = new QueryBlock[workers.threads()];
    }

    void run(CpuBuffer queries, CpuBuffer keys, CpuBuffer values, Heads heads, Spans spans, CpuBuffer output) {
        this.queries = queries;
        this.keys = keys;
        this.values = values;
        this.heads = heads;
        this.spans = spans;
        this.output = output;
        output.reshapeLike(queries, queries.width());
        if (firstRows.length < spans.count()) {
            firstRows = new int[2 * spans.count()];
            firstTasks = new int[2 * spans.count()];
        }
        blockTokens = Math.max(1, QueryBlock.QUERIES * heads.keyValueHeads() / heads.queryHeads());
        int tasks = 0;
        long cost = 0;
        long joinCost = 0;
        for (int span = 0, row = 0; span < spans.count(); row += spans.rows(span++)) {
            int end = spans.position(span) + spans.rows(span);
            cache(span).reserve(end);
            if (span == segments.size()) {
                segments.add(new Segments());
            }
            segments.get(span).cover(heads, spans.position(span), spans.rows(span), row < queries.generatedRows());
            int parts = segments.get(span).count();
            firstRows[span] = row;
            firstTasks[span] = tasks;
            tasks += parts * heads.keyValueHeads() * Sizes.divideUp(spans.rows(span), blockTokens);
            cost += (long) spans.rows(span) * queries.width() * (end + PageKernel.POSITIONS) / 2;
            joinCost += (long) spans.rows(span) * queries.width() * (parts - 1);
        }
        workers.run(spans.count() * STORE_PARTS, (long) keys.rows() * keys.width() * STORE_COST, store);
        workers.run(tasks, cost, attend);
        if (joinCost > 0) {
            workers.run(spans.count() * heads.queryHeads(), joinCost, join);
        }
    }

    private PagedCache cache(int span) {
        return (PagedCache) spans.cache(span);
    }

    /** A task takes whole rows, which it reads in order, and whole strips of positions, whose fields share bytes. */
    private void store(int task, int worker) {
        int span = task / STORE_PARTS;
        int start = spans.position(span);
        int end = start + spans.rows(span);
        int firstStrip = start / STRIP_ROWS;
        int strips = Sizes.divideUp(end, STRIP_ROWS) - firstStrip;
        int from = Math.max(start, (firstStrip + strips * (task % STORE_PARTS) / STORE_PARTS) * STRIP_ROWS);
        int to = Math.min(end, (firstStrip + strips * (task % STORE_PARTS + 1) / STORE_PARTS) * STRIP_ROWS);
        PagedCache cache = cache(span);
        for (int position = from; position < to; position++) {
            int key = keys.at(firstRows[span] + position - start);
            int value = values.at(firstRows[span] + position - start);
            for (int head = 0; head < heads.keyValueHeads(); head++, key += heads.width(), value += heads.width()) {
                cache.store(position, head, keys.values(), key, values.values(), value, workers.scratch(worker));
            }
        }
    }

    private void attend(int task, int worker) {
        int found = Arrays.binarySearch(firstTasks, 0, spans.count(), task);
        int span = found >= 0 ? found : -found - 2;
        Segments parts = segments.get(span);
        int segment = (task - firstTasks[span]) % parts.count();
        int number = (task - firstTasks[span]) / parts.count();
        int head = number % heads.keyValueHeads();
        // Later tokens see more, so they go first and the cheap tasks fill the gaps.
        int end = spans.rows(span) - number / heads.keyValueHeads() * blockTokens;
        int first = Math.max(0, end - blockTokens);
        if (blocks[worker] == null) {
            blocks[worker] = new QueryBlock(kernels);
        }
        QueryBlock block = blocks[worker];
        block.load(cache(span), heads, head, queries, firstRows[span] + first, end - first);
        block.attend(
                spans.position(span) + first,
                spans.position(span) + spans.rows(span),
                parts.start(segment),
                parts.end(segment),
                workers.scratch(worker));
        if (parts.count() == 1) {
            block.write(output, firstRows[span] + first);
        } else {
            block.write(parts, segment, first);
        }
    }

    private void join(int task) {
        int span = task / heads.queryHeads();
        int head = task % heads.queryHeads();
        for (int token = 0; token < spans.rows(span) && segments.get(span).count() > 1; token++) {
            int at = output.at(firstRows[span] + token) + head * heads.width();
            segments.get(span).join(token, head, output.values(), at);
            cache(span).rotateBack(output.values(), at);
        }
    }
}
