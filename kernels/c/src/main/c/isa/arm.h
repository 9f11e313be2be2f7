// NEON, with the dot product and matrix extensions where the compiler is told of them. isa.h says what these do.
#pragma once

#include <arm_neon.h>

#define VECTOR_BYTES 16
#include "../vectors.h"

INLINE floats multiply_add(floats a, floats b, floats sum) { return vfmaq_f32(sum, a, b); }

INLINE floats larger(floats a, floats b) { return vmaxq_f32(a, b); }

INLINE ints larger_ints(ints a, ints b) { return vmaxq_s32(a, b); }

INLINE float square_root(float value) { return vsqrt_f32(vdup_n_f32(value))[0]; }

INLINE bytes repeat16(const void *at) { return (bytes)load_words(at); }

INLINE bytes load_parts(const uint8_t *const at[]) { return repeat16(at[0]); }

INLINE bytes pick(bytes table, bytes indices) { return vqtbl1q_u8(table, indices); }

INLINE floats pick_floats(const float *four, words positions) {
    return (floats)pick(repeat16(four), (bytes)((positions & 3) * 0x04040404 + 0x03020100));
}

INLINE void widen_halves(words halves, floats *low, floats *high) {
    *low = vcvt_f32_f16(vreinterpret_f16_u16(vmovn_u32(halves)));
    *high = vcvt_f32_f16(vreinterpret_f16_u16(vshrn_n_u32(halves, 16)));
}

INLINE void store_levels(int8_t *at, const ints levels[]) {
    UNROLLED
    for (int i = 0; i < UNIT / LANES; i += 4) {
        int16x8_t first = vuzp1q_s16((int16x8_t)levels[i], (int16x8_t)levels[i + 1]);
        int16x8_t second = vuzp1q_s16((int16x8_t)levels[i + 2], (int16x8_t)levels[i + 3]);
        vst1q_s8(at + i * LANES, vuzp1q_s8((int8x16_t)first, (int8x16_t)second));
    }
}

INLINE bool is_unsigned(bool narrow) { return false; }

INLINE int32_t starting_sum(int32_t low, int32_t high, bool narrow) { return low + high; }

#ifdef __ARM_FEATURE_DOTPROD
enum { TILE_STRIPS = 1, FLOAT_TOKENS = 5, INTEGER_TOKENS = 4, PANEL_TOKENS = 8, STREAMS = 1 };

typedef int32x4_t partial;

INLINE partial dot_start(int32_t sum) { return splat_int(sum); }

INLINE partial dot(partial sum, bytes first, bytes second, bool narrow) {
    return vdotq_s32(sum, (int8x16_t)first, (int8x16_t)second);
}

// One load serves four quads.
INLINE partial dot_quad(partial sum, bytes codes, const int8_t *levels, int quad, bool narrow) {
    int8x16_t four = vld1q_s8(levels + quad / 4 * VECTOR_BYTES);
    switch (quad % 4) {
        case 0: return vdotq_laneq_s32(sum, (int8x16_t)codes, four, 0);
        case 1: return vdotq_laneq_s32(sum, (int8x16_t)codes, four, 1);
        case 2: return vdotq_laneq_s32(sum, (int8x16_t)codes, four, 2);
        default: return vdotq_laneq_s32(sum, (int8x16_t)codes, four, 3);
    }
}

INLINE partial now(partial sum) {
    __asm__ volatile("" : "+w"(sum));
    return sum;
}

INLINE ints dot_end(partial sum, bool narrow) { return sum; }

#else
enum { TILE_STRIPS = 1, FLOAT_TOKENS = 5, INTEGER_TOKENS = 2, PANEL_TOKENS = 8, STREAMS = 1 };

// For each two rows: a short for each byte if narrow, and otherwise an int for each two.
typedef struct {
    int32x4_t low;
    int32x4_t high;
    int32_t start;
} partial;

INLINE partial dot_start(int32_t sum) { return (partial){splat_int(0), splat_int(0), sum}; }

INLINE partial dot(partial sum, bytes first, bytes second, bool narrow) {
    int8x16_t a = (int8x16_t)first;
    int8x16_t b = (int8x16_t)second;
    if (narrow) {
        sum.low = (int32x4_t)vmlal_s8((int16x8_t)sum.low, vget_low_s8(a), vget_low_s8(b));
        sum.high = (int32x4_t)vmlal_high_s8((int16x8_t)sum.high, a, b);
    } else {
        sum.low = vpadalq_s16(sum.low, vmull_s8(vget_low_s8(a), vget_low_s8(b)));
        sum.high = vpadalq_s16(sum.high, vmull_high_s8(a, b));
    }
    return sum;
}

INLINE partial dot_quad(partial sum, bytes codes, const int8_t *levels, int quad, bool narrow) {
    return dot(sum, codes, (bytes)splat_int(((const loose_int *)levels)[quad]), narrow);
}

INLINE partial now(partial sum) {
    __asm__ volatile("" : "+w"(sum.low), "+w"(sum.high));
    return sum;
}

INLINE ints dot_end(partial sum, bool narrow) {
    if (narrow) {
        sum.low = vpaddlq_s16((int16x8_t)sum.low);
        sum.high = vpaddlq_s16((int16x8_t)sum.high);
    }
    return vpaddq_s32(sum.low, sum.high) + sum.start;
}
#endif

#ifdef __ARM_FEATURE_MATMUL_INT8
#define HAS_MATRIX_DOT

// Two quads of four rows become eight columns of rows 0 and 1, and then of rows 2 and 3.
INLINE void pair_up(bytes *first, bytes *second) {
    words quad = (words)*first;
    *first = (bytes)vzip1q_u32(quad, (words)*second);
    *second = (bytes)vzip2q_u32(quad, (words)*second);
}

// Adds to the sums of two tokens by two rows, for eight columns.
INLINE ints matrix_dot(ints sums, bytes paired, const int8_t *first_token, const int8_t *second_token) {
    return vmmlaq_s32(sums, vcombine_s8(vld1_s8(first_token), vld1_s8(second_token)), (int8x16_t)paired);
}

// One token's four rows, from the sums of two tokens by rows 0 and 1 and by rows 2 and 3.
INLINE ints token_of(ints low, ints high, int token) {
    return (ints)(token == 0 ? vzip1q_s64((int64x2_t)low, (int64x2_t)high)
                             : vzip2q_s64((int64x2_t)low, (int64x2_t)high));
}
#endif
