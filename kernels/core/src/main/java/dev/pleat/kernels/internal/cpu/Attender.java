package dev.pleat.kernels.internal.cpu;

import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.device.Spans;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.Arrays;

/** Runs one attention layer: stores the new keys and values, and cuts the queries into {@link QueryBlock}s. */
@SuppressWarnings("NullAway.Init") // the operands are set by each call
final class Attender {
    private final Workers workers;
    private final KernelSet kernels;
    private final QueryBlock[] blocks;
    private final ThreadPool.Task store = (task, worker) -> store(task);
    private final ThreadPool.Task attend = this::attend;
    private CpuBuffer queries;
    private CpuBuffer keys;
    private CpuBuffer values;
    private CpuBuffer output;
    private Heads heads;
    private Spans spans;
    private int[] firstRows = {};
    private int[] firstTasks = {};
    private int blockTokens;
    private boolean stored;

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
        for (int span = 0, row = 0; span < spans.count(); row += spans.rows(span++)) {
            int end = spans.position(span) + spans.rows(span);
            cache(span).reserve(end);
            firstRows[span] = row;
            firstTasks[span] = tasks;
            tasks += heads.keyValueHeads() * Sizes.divideUp(spans.rows(span), blockTokens);
            cost += (long) spans.rows(span) * queries.width() * (end + PagedCache.POSITIONS) / 2;
        }
        // Where one task has all of a head's queries, as in decoding, it stores that head too and saves a dispatch.
        stored = tasks > spans.count() * heads.keyValueHeads();
        if (stored) {
            workers.run(spans.count() * heads.keyValueHeads(), cost, store);
        }
        workers.run(tasks, cost, attend);
    }

    private PagedCache cache(int span) {
        return (PagedCache) spans.cache(span);
    }

    private void store(int task) {
        int span = task / heads.keyValueHeads();
        int head = task % heads.keyValueHeads();
        int column = head * heads.width();
        for (int token = 0; token < spans.rows(span); token++) {
            int row = firstRows[span] + token;
            cache(span)
                    .store(
                            spans.position(span) + token,
                            head,
                            keys.values(),
                            keys.at(row) + column,
                            values.values(),
                            values.at(row) + column);
        }
    }

    private void attend(int task, int worker) {
        if (!stored) {
            store(task);
        }
        int found = Arrays.binarySearch(firstTasks, 0, spans.count(), task);
        int span = found >= 0 ? found : -found - 2;
        int head = (task - firstTasks[span]) % heads.keyValueHeads();
        // Later tokens see more, so they go first and the cheap tasks fill the gaps.
        int end = spans.rows(span) - (task - firstTasks[span]) / heads.keyValueHeads() * blockTokens;
        int first = Math.max(0, end - blockTokens);
        if (blocks[worker] == null) {
            blocks[worker] = new QueryBlock(kernels);
        }
        QueryBlock block = blocks[worker];
        block.load(cache(span), heads, head, queries, firstRows[span] + first, end - first);
        block.attend(spans.position(span) + first, workers.scratch(worker).panel);
        block.write(output, firstRows[span] + first);
    }
}
