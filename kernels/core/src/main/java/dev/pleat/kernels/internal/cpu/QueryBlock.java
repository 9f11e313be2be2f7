package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.device.Heads;
import dev.pleat.kernels.internal.encoding.Sizes;
import java.util.Arrays;

/**
 * One thread's attention for the queries of a few consecutive tokens that read one key-value head. It takes the cache a
 * page at a time and keeps a running softmax. Pages lie at fixed positions, so a query's result does not depend on the
 * block that it is in.
 */
@SuppressWarnings("NullAway.Init") // load comes first
final class QueryBlock {
    /** How many queries it likes to have. */
    static final int QUERIES = 96;

    /** A query's 16 partial totals of weights lie after its weighted values. */
    private static final int TOTALS = Heads.MAX_WIDTH;

    private static final int STRIDE = Tiles.STRIDE;
    private static final int PAGE = PageKernel.POSITIONS;

    private final RowKernels rows;

    private final float[] scales = new float[2 * PAGE];
    private float[] queries = {};
    private float[] scores = {};
    private float[] sums = {};

    private int[] members = {};
    private PagedCache cache;
    private Heads heads;
    private int head;
    private int group;
    private int tokens;

    QueryBlock(KernelSet kernels) {
        rows = kernels.rows();
    }

    void load(PagedCache cache, Heads heads, int head, CpuBuffer source, int firstRow, int tokens) {
        this.cache = cache;
        this.heads = heads;
        this.head = head;
        this.tokens = tokens;
        findMembers();
        int count = tokens * group;
        if (sums.length < count * STRIDE) {
            queries = new float[count * STRIDE];
            scores = new float[count * STRIDE];
            sums = new float[count * STRIDE];
        }
        // In a loop of their own, these reads miss the cache side by side.
        for (int query = 0; query < count; query++) {
            System.arraycopy(source.values(), offset(source, firstRow, query), queries, query * STRIDE, heads.width());
        }
        for (int at = 0; at < count * STRIDE; at += STRIDE) {
            rows.scale(queries, at, heads.width(), heads.scale());
            cache.rotate(queries, at);
            Arrays.fill(sums, at, at + Sizes.roundUp(heads.width(), Tiles.ROWS), 0);
            Arrays.fill(sums, at + TOTALS, at + STRIDE, 0);
            scores[at + PAGE] = Float.NEGATIVE_INFINITY;
        }
    }

    private void findMembers() {
        if (members.length < heads.queryHeads()) {
            members = new int[heads.queryHeads()];
        }
        group = 0;
        for (int queryHead = 0; queryHead < heads.queryHeads(); queryHead++) {
            if (heads.keyValueHeadOf()[queryHead] == head) {
                members[group++] = queryHead;
            }
        }
    }

    private int offset(CpuBuffer buffer, int firstRow, int query) {
        return buffer.at(firstRow + query / group) + members[query % group] * heads.width();
    }

    /** Takes in what its tokens see of the positions from {@code start} to {@code limit}. Its first is at {@code position}, and their span ends at {@code spanEnd}. */
    void attend(int position, int spanEnd, int start, int limit, Scratch scratch) {
        int end = Math.min(limit, heads.endVisible(position + tokens - 1, spanEnd));
        for (int page = Math.max(start, heads.firstVisible(position) / PAGE * PAGE); page < end; page += PAGE) {
            int firstToken = heads.causal() ? Math.max(0, page - position) : 0;
            int endToken = tokens;
            while (heads.firstVisible(position + endToken - 1) >= page + PAGE) {
                endToken--;
            }
            int filled = Math.min(PAGE, end - page);
            int at = firstToken * group * STRIDE;
            int count = (endToken - firstToken) * group;

            cache.score(page, filled, head, queries, scores, at, count, scratch);
            if (cache.hasScales()) {
                cache.readScales(page, filled, head, scales);
                scale(at, count, 0);
            }
            for (int token = firstToken; token < endToken; token++) {
                hide(token, 0, heads.firstVisible(position + token) - page);
                hide(token, heads.endVisible(position + token, spanEnd) - page, PAGE);
            }
            rows.weigh(scores, sums, at, count, heads.width());
            if (cache.hasScales()) {
                scale(at, count, PAGE);
            }
            cache.mix(page, filled, head, scores, sums, at, count, scratch);
        }
    }

    private void scale(int at, int count, int scalesAt) {
        for (int query = 0; query < count; query++) {
            rows.multiply(scores, at + query * STRIDE, scales, scalesAt, PAGE);
        }
    }

    /** Gives a token's queries no weight for some slots of the page, if there are any. */
    private void hide(int token, int from, int to) {
        for (int query = token * group; from < to && query < (token + 1) * group; query++) {
            Arrays.fill(scores, query * STRIDE + from, query * STRIDE + to, Float.NEGATIVE_INFINITY);
        }
    }

    private float total(int query) {
        float total = 0;
        for (int lane = 0; lane < STRIP_ROWS; lane++) {
            total += sums[query * STRIDE + TOTALS + lane];
        }
        return total;
    }

    void write(CpuBuffer output, int firstRow) {
        for (int query = 0; query < tokens * group; query++) {
            int at = query * STRIDE;
            rows.scale(sums, at, heads.width(), 1 / total(query));
            cache.rotateBack(sums, at);
            System.arraycopy(sums, at, output.values(), offset(output, firstRow, query), heads.width());
        }
    }

    /** Hands over what it has gathered from one segment of the positions, for tokens from {@code firstToken} on. */
    void write(Segments segments, int segment, int firstToken) {
        for (int query = 0; query < tokens * group; query++) {
            int at = query * STRIDE;
            segments.put(
                    firstToken + query / group,
                    members[query % group],
                    segment,
                    sums,
                    at,
                    scores[at + PAGE],
                    total(query));
        }
    }
}
