// Attention over a cache that stays on the device, for heads of WIDTH values with BITS each.
//
// The cache is pages of PAGE positions, and a page has each head's keys, values and, below 16 bits, their scales. Keys
// lie word by word, since lanes take neighbouring positions to score them. Values lie position by position, since lanes
// take neighbouring dimensions to mix them.

#define PAGE 64
#define PER_WORD (32 / BITS)
#define WORDS ((WIDTH + PER_WORD - 1) / PER_WORD)
#define VALUES_AT (PAGE * WORDS)
#define SCALES_AT (2 * PAGE * WORDS)
#define HEAD_WORDS (SCALES_AT + (BITS < 16 ? 2 * PAGE : 0))
#define MIDDLE (((1 << BITS) - 1) / 2.0f)
#define LARGEST_HALF 65504.0f

// A partial result is a head's weighted sums, and then the top score and the total weight.
#define PARTIAL_FLOATS (WIDTH + 2)

static inline size_t head_at(int position, int head, int heads) {
    return ((size_t)(position / PAGE) * heads + head) * HEAD_WORDS;
}

#ifdef BUILD_store_heads
// A lane stores one word of one head's key or value. What a cache cannot hold becomes NaN, which reaches the logits:
// an error that needs no wait of its own.
KERNEL store_heads(global const float *keys, global const float *values, int first_row, int first_position, int heads,
                   global uint *cache) {
    int word = get_global_id(0) % WORDS;
    int head = get_global_id(0) / WORDS;
    int position = first_position + get_group_id(1);
    int is_value = get_group_id(2);
    if (head >= heads) {
        return;
    }
    global const float *source = is_value ? values : keys;
    source += (first_row + get_group_id(1)) * stride_of(heads * WIDTH) + head * WIDTH;
    global uint *page = cache + head_at(position, head, heads);
    int slot = position % PAGE;
#if BITS < 16
    uint bits_of_largest = 0;
    for (int i = 0; i < WIDTH; i++) {
        bits_of_largest = max(bits_of_largest, as_uint(fabs(source[i])));
    }
    float largest = as_float(bits_of_largest);
    if (word == 0) {
        page[SCALES_AT + is_value * PAGE + slot] = as_uint(largest <= LARGEST_HALF ? largest / MIDDLE : NAN);
    }
#endif
    uint packed = 0;
    for (int i = 0; i < PER_WORD && word * PER_WORD + i < WIDTH; i++) {
        float value = source[word * PER_WORD + i];
#if BITS < 16
        uint field = low_bits(convert_uint_sat(value * (MIDDLE / fmax(largest, 1e-30f)) + MIDDLE + 0.5f), BITS);
#elif BITS == 32
        uint field = as_uint(isfinite(value) ? value : NAN);
#else
        uint field = fabs(value) < 0x1p-14f ? 0 : to_half(fabs(value) <= LARGEST_HALF ? value : NAN);
#endif
        packed |= field << (i * BITS);
    }
    page[is_value ? VALUES_AT + slot * WORDS + word : word * PAGE + slot] = packed;
}
#endif

#ifdef BUILD_attend
#define LANE_VALUES ((WIDTH + LANES - 1) / LANES)

static inline float level(uint word, int index) {
#if BITS < 16
    return low_bits(word >> (index * BITS), BITS) - MIDDLE;
#else
    return BITS == 32 ? as_float(word) : from_half(word >> (index * BITS));
#endif
}

static inline float scale_of(global const uint *page, int slot) {
    return BITS < 16 ? as_float(page[SCALES_AT + slot]) : 1;
}

// A work-group takes one query head of one token over one segment of the positions, a page at a time, and keeps a
// running softmax. Pages and segments lie at fixed positions, so the result does not depend on the token's company.
// A token sees as far as itself or `least_end`, which is how an encoder's see ahead.
KERNEL attend(global const float *queries, int first_row, int first_position, global const int *head_of, int heads,
              global const uint *cache, float scale, int window, int least_end, int segment_positions,
              global float *partials) {
    local float query[WIDTH];
    local float scores[PAGE];
    local float weights[PAGE];
    int lane = get_local_id(0);
    int query_head = get_group_id(0);
    int query_heads = get_num_groups(0);
    int token = get_group_id(1);
    int segment = get_group_id(2);
    int position = first_position + token;
    int first = max(window > 0 ? position - window + 1 : 0, segment * segment_positions);
    int end = min(max(position + 1, least_end), (segment + 1) * segment_positions);
    for (int i = lane; i < WIDTH; i += LANES) {
        query[i] = queries[(first_row + token) * stride_of(query_heads * WIDTH) + query_head * WIDTH + i];
    }
    float top = -INFINITY;
    float total = 0;
    float sums[LANE_VALUES] = {0};
    for (int start = first < end ? first - first % PAGE : end; start < end; start += PAGE) {
        global const uint *page = cache + head_at(start, head_of[query_head], heads);
        int from = max(first - start, 0);
        int to = min(end - start, PAGE);
        barrier(CLK_LOCAL_MEM_FENCE);
        for (int slot = from + lane; slot < to; slot += LANES) {
            float score = 0;
            for (int word = 0; word < WORDS; word++) {
                uint packed = page[word * PAGE + slot];
#pragma unroll
                for (int i = 0; i < PER_WORD; i++) {
                    if (word * PER_WORD + i < WIDTH) {
                        score = mad(level(packed, i), query[word * PER_WORD + i], score);
                    }
                }
            }
            scores[slot] = score * scale_of(page, slot) * scale;
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        float previous = top;
        for (int slot = from; slot < to; slot++) {
            top = fmax(top, scores[slot]);
        }
        for (int slot = from + lane; slot < to; slot += LANES) {
            weights[slot] = exp(scores[slot] - top);
        }
        barrier(CLK_LOCAL_MEM_FENCE);
        float shrink = exp(previous - top);
        total *= shrink;
#pragma unroll
        for (int i = 0; i < LANE_VALUES; i++) {
            sums[i] *= shrink;
        }
        for (int slot = from; slot < to; slot++) {
            total += weights[slot];
            float weight = weights[slot] * scale_of(page, PAGE + slot);
#pragma unroll
            for (int i = 0; i < LANE_VALUES; i++) {
                int dimension = min(i * LANES + lane, WIDTH - 1);
                uint packed = page[VALUES_AT + slot * WORDS + dimension / PER_WORD];
                sums[i] = mad(weight, level(packed, dimension % PER_WORD), sums[i]);
            }
        }
    }
    global float *partial = partials + ((token * query_heads + query_head) * get_num_groups(2) + segment) * PARTIAL_FLOATS;
#pragma unroll
    for (int i = 0; i < LANE_VALUES; i++) {
        if (i * LANES + lane < WIDTH) {
            partial[i * LANES + lane] = sums[i];
        }
    }
    if (lane == 0) {
        partial[WIDTH] = top;
        partial[WIDTH + 1] = total;
    }
}
#endif

#ifdef BUILD_join_segments
// A lane joins one value's segments, in order. Those that its token does not see have no weight.
KERNEL join_segments(global const float *partials, int segments, int first_row, global float *output, int width) {
    int column = get_global_id(0);
    int token = get_group_id(1);
    if (column >= width) {
        return;
    }
    partials += (token * (width / WIDTH) + column / WIDTH) * segments * PARTIAL_FLOATS;
    float top = -INFINITY;
    for (int segment = 0; segment < segments; segment++) {
        top = fmax(top, partials[segment * PARTIAL_FLOATS + WIDTH]);
    }
    float sum = 0;
    float total = 0;
    for (int segment = 0; segment < segments; segment++) {
        global const float *partial = partials + segment * PARTIAL_FLOATS;
        float weight = exp(partial[WIDTH] - top);
        sum += weight * partial[column % WIDTH];
        total += weight * partial[WIDTH + 1];
    }
    output[(first_row + token) * stride_of(width) + column] = sum / total;
}
#endif
