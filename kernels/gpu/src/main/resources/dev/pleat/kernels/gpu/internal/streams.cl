// KromHC's residual streams. Streams.java explains the logits, the weights and the table. A lane takes one column of one
// row.

#define COLUMN ((int)get_global_id(0))
#define ROW ((int)get_group_id(1))

static inline global const int *next_factor(global const int *table) { return table + 2 + table[0] * table[1]; }

#ifdef BUILD_weigh_streams
KERNEL weigh_streams(global const int *table, int count, global float *weights, int weight_width,
                     global const float *logits, int logit_width) {
    if (COLUMN >= weight_width) {
        return;
    }
    logits += ROW * stride_of(logit_width);
    weights += ROW * stride_of(weight_width) + COLUMN;
    if (COLUMN < 2 * count) {
        *weights = (COLUMN < count ? 1 : 2) / (1 + exp(fmin(-logits[COLUMN], 80.0f)));
        return;
    }
    int entry = COLUMN - 2 * count;
    for (logits += 2 * count; entry >= table[0] * table[0]; table = next_factor(table)) {
        entry -= table[0] * table[0];
        logits += table[1];
    }
    int size = table[0];
    float top = logits[0];
    for (int number = 1; number < table[1]; number++) {
        top = fmax(top, logits[number]);
    }
    float total = 0;
    float own = 0;
    for (int number = 0; number < table[1]; number++) {
        float share = exp(logits[number] - top);
        total += share;
        own += table[2 + number * size + entry / size] == entry % size ? share : 0;
    }
    *weights = own / total;
}
#endif

#ifdef BUILD_read_streams
KERNEL read_streams(global const int *table, int count, global const float *weights, int weight_width,
                    global const float *state, global float *output, int width) {
    if (COLUMN < width) {
        float sum = 0;
        for (int i = 0; i < count; i++) {
            sum += weights[ROW * stride_of(weight_width) + i] * state[ROW * stride_of(count * width) + i * width + COLUMN];
        }
        output[ROW * stride_of(width) + COLUMN] = sum;
    }
}
#endif

#ifdef BUILD_write_streams
KERNEL write_streams(global const int *table, int count, global const float *weights, int weight_width,
                     global float *state, global const float *update, int width) {
    if (COLUMN >= width) {
        return;
    }
    weights += ROW * stride_of(weight_width);
    state += ROW * stride_of(count * width) + COLUMN;
    float values[MOST_STREAMS];
    for (int i = 0; i < count; i++) {
        values[i] = state[i * width];
    }
    global const float *matrix = weights + 2 * count;
    for (int apart = count; apart > 1; table = next_factor(table)) {
        int size = table[0];
        apart /= size;
        for (int line = 0; line < count / size; line++) {
            int first = line / apart * apart * size + line % apart;
            float before[LARGEST_FACTOR];
            for (int place = 0; place < size; place++) {
                before[place] = values[first + place * apart];
            }
            for (int place = 0; place < size; place++) {
                float sum = 0;
                for (int other = 0; other < size; other++) {
                    sum += matrix[place * size + other] * before[other];
                }
                values[first + place * apart] = sum;
            }
        }
        matrix += size * size;
    }
    for (int i = 0; i < count; i++) {
        state[i * width] = values[i] + weights[count + i] * update[ROW * stride_of(width) + COLUMN];
    }
}
#endif
