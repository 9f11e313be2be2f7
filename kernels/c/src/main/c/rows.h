// Norms, rotations and the other arithmetic on runs of floats. RowKernels.java says what each does.
#pragma once

#include "isa.h"

INLINE void add(float *sums, const float *terms, int count) {
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        store(sums + i, load(sums + i) + load(terms + i));
    }
    for (; i < count; i++) {
        sums[i] += terms[i];
    }
}

static void add_rows(float *sums, const float *terms, const struct rows *shape) {
    for (size_t row = 0; row < (size_t)shape->rows; row++) {
        add(sums + row * shape->target_stride, terms + row * shape->source_stride, shape->count);
    }
}

static void multiply(float *values, const float *factors, int count) {
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        store(values + i, load(values + i) * load(factors + i));
    }
    for (; i < count; i++) {
        values[i] *= factors[i];
    }
}

// (input − less) × factor. The output may be the input.
static void shift_and_scale(const float *input, int count, float less, float factor, float *output) {
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        store(output + i, (load(input + i) - less) * factor);
    }
    for (; i < count; i++) {
        output[i] = (input[i] - less) * factor;
    }
}

INLINE void scale(float *values, int count, float factor) { shift_and_scale(values, count, 0, factor, values); }

// The mean of value − less, or of its square.
INLINE float mean_of(const float *values, int count, float less, bool squared) {
    floats sums = {0};
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        floats deviation = load(values + i) - less;
        sums = squared ? multiply_add(deviation, deviation, sums) : sums + deviation;
    }
    float total = total_of(sums);
    for (; i < count; i++) {
        total += (values[i] - less) * (squared ? values[i] - less : 1);
    }
    return total / (float)count;
}

// A norm without its gain and its bias.
static void standardize(const float *input, int count, bool centred, float epsilon, float *output) {
    float mean = centred ? mean_of(input, count, 0, false) : 0;
    shift_and_scale(input, count, mean, 1 / square_root(mean_of(input, count, mean, true) + epsilon), output);
}

static void rotate(float *values, int count, int head_width, const float *cosines, int pairs) {
    const float *sines = cosines + pairs;
    for (float *head = values; head < values + count; head += head_width) {
        int i = 0;
        for (; i + LANES <= pairs; i += LANES) {
            floats first = load(head + i);
            floats second = load(head + pairs + i);
            store(head + i, first * load(cosines + i) - second * load(sines + i));
            store(head + pairs + i, second * load(cosines + i) + first * load(sines + i));
        }
        for (; i < pairs; i++) {
            float first = head[i];
            float second = head[pairs + i];
            head[i] = first * cosines[i] - second * sines[i];
            head[pairs + i] = second * cosines[i] + first * sines[i];
        }
    }
}

static void hadamard(float *values, int count, int block) {
    float factor = 1 / square_root((float)block);
    if (block < LANES) {
        scale(values, count, factor);
        for (int distance = 1; distance < block; distance *= 2) {
            for (int i = 0; i < count / 2; i++) {
                float *low = values + i + (i & -distance);
                float first = *low;
                *low = first + low[distance];
                low[distance] = first - low[distance];
            }
        }
        return;
    }
    for (int i = 0; i < count; i += LANES) {
        floats x = load(values + i) * factor;
        UNROLLED
        for (int distance = 1; distance < LANES; distance *= 2) {
            x = multiply_add(x, choose((lane_numbers() & distance) == 0, splat(1), splat(-1)), exchange(x, distance));
        }
        store(values + i, x);
    }
    for (int distance = LANES; distance < block; distance *= 2) {
        for (int i = 0; i < count / 2; i += LANES) {
            float *low = values + i + (i & -distance);
            floats first = load(low);
            floats second = load(low + distance);
            store(low, first + second);
            store(low + distance, first - second);
        }
    }
}

// Of a multiple of 16 values. It may pass over a NaN, which then reaches the result through its own exponential.
INLINE float maximum(const float *values, int count) {
    floats largest = load(values);
    for (int i = LANES; i < count; i += LANES) {
        largest = larger(largest, load(values + i));
    }
    UNROLLED
    for (int distance = 1; distance < LANES; distance *= 2) {
        largest = larger(largest, exchange(largest, distance));
    }
    return largest[0];
}

// Half.java explains the numbers. Magnitudes order as their bits do.
INLINE floats halves_of(floats values, ints *largest) {
    ints magnitude = (ints)values & INT32_MAX;
    *largest = larger_ints(*largest, magnitude);
    words rounded = ((words)magnitude - (112 << 23) + 0xFFF + ((words)magnitude >> 13 & 1)) >> 13;
    return (floats)((((words)values >> 16 & 0x8000) | rounded) & (words)(magnitude >= 113 << 23));
}

static float to_halves(const float *values, int count, float *halves) {
    ints largest = {0};
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        store(halves + i, halves_of(load(values + i), &largest));
    }
    for (; i < count; i++) {
        halves[i] = halves_of(splat(values[i]), &largest)[0];
    }
    UNROLLED
    for (int distance = 1; distance < LANES; distance *= 2) {
        largest = larger_ints(largest, (ints)exchange((floats)largest, distance));
    }
    return ((floats)largest)[0];
}
