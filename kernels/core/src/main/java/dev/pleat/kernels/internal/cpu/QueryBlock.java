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
    private static final int PAGE = PagedCache.POSITIONS;

    private final RowKernels rows;
    private final Tiles tiles;
    private final float[] scales = new float[2 * PAGE];
    private float[] queries = {};
    private float[] scores = {};
    private float[] sums = {};
    private float[] maxima = {};
    private int[] members = {};
    private PagedCache cache;
    private Heads heads;
    private int head;
    private int group;
    private int tokens;

    QueryBlock(KernelSet kernels) {
        rows = kernels.rows();
        tiles = kernels.tiles();
    }

    void load(PagedCache cache, Heads heads, int head, CpuBuffer source, int firstRow, int tokens) {
        this.cache = cache;
        this.heads = heads;
        this.head = head;
        this.tokens = tokens;
        findMembers();
        int count = tokens * group;
        if (maxima.length < count) {
            queries = new float[count * STRIDE];
            scores = new float[count * STRIDE];
            sums = new float[count * STRIDE];
            maxima = new float[count];
        }
        for (int query = 0; query < count; query++) {
            int at = query * STRIDE;
            System.arraycopy(source.values(), offset(source, firstRow, query), queries, at, heads.width());
            rows.scale(queries, at, heads.width(), heads.scale());
            cache.rotate(queries, at);
            Arrays.fill(sums, at, at + Sizes.roundUp(heads.width(), Tiles.ROWS), 0);
            Arrays.fill(sums, at + TOTALS, at + STRIDE, 0);
            maxima[query] = Float.NEGATIVE_INFINITY;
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

    /** Takes in every page that its tokens see, the first of which is at {@code position}. */
    void attend(int position, float[] panel) {
        int end = position + tokens;
        for (int page = heads.firstVisible(position) / PAGE * PAGE; page < end; page += PAGE) {
            int firstToken = Math.max(0, page - position);
            int endToken = tokens;
            while (heads.firstVisible(position + endToken - 1) >= page + PAGE) {
                endToken--;
            }
            int filled = Math.min(PAGE, end - page);
            int at = firstToken * group * STRIDE;
            int count = (endToken - firstToken) * group;

            for (int query = 0; query < count; query++) {
                Arrays.fill(scores, at + query * STRIDE, at + query * STRIDE + PAGE, 0);
            }
            for (int slot = 0; slot < filled; slot += Tiles.ROWS) {
                cache.readKeys(page + slot, head, panel);
                tiles.accumulate(panel, heads.width(), queries, at, count, scores, at + slot);
            }
            if (cache.hasScales()) {
                cache.readScales(page, filled, head, scales);
            }
            for (int token = firstToken; token < endToken; token++) {
                int from = Math.max(0, heads.firstVisible(position + token) - page);
                int to = Math.min(PAGE, position + token + 1 - page);
                for (int query = token * group; query < (token + 1) * group; query++) {
                    weigh(query, from, to);
                }
            }
            for (int dimension = 0; dimension < heads.width(); dimension += Tiles.ROWS) {
                cache.readValues(page, filled, head, dimension, panel);
                tiles.accumulate(panel, filled, scores, at, count, sums, at + dimension);
            }
        }
    }

    /** Turns a query's scores into weights, which are zero outside the slots that it sees. */
    private void weigh(int query, int from, int to) {
        int at = query * STRIDE;
        if (cache.hasScales()) {
            rows.multiply(scores, at, scales, 0, PAGE);
        }
        Arrays.fill(scores, at, at + from, Float.NEGATIVE_INFINITY);
        Arrays.fill(scores, at + to, at + PAGE, Float.NEGATIVE_INFINITY);
        float maximum = rows.maximum(scores, at, PAGE);
        if (!(maximum <= maxima[query])) {
            if (maxima[query] != Float.NEGATIVE_INFINITY) {
                float shrink = (float) StrictMath.exp(maxima[query] - maximum);
                rows.scale(sums, at, heads.width(), shrink);
                rows.scale(sums, at + TOTALS, STRIP_ROWS, shrink);
            }
            maxima[query] = maximum;
        }
        rows.exponentiate(scores, at, PAGE, maxima[query], sums, at + TOTALS);
        if (cache.hasScales()) {
            rows.multiply(scores, at, scales, PAGE, PAGE);
        }
    }

    void write(CpuBuffer output, int firstRow) {
        for (int query = 0; query < tokens * group; query++) {
            int at = query * STRIDE;
            float total = 0;
            for (int lane = 0; lane < STRIP_ROWS; lane++) {
                total += sums[at + TOTALS + lane];
            }
            rows.scale(sums, at, heads.width(), 1 / total);
            cache.rotateBack(sums, at);
            System.arraycopy(sums, at, output.values(), offset(output, firstRow, query), heads.width());
        }
    }
}
