// AVX2 with FMA and F16C. isa.h says what these functions do.
#pragma once

#include <immintrin.h>

#define VECTOR_BYTES 32
#include "../vectors.h"

enum { TILE_STRIPS = 1, FLOAT_TOKENS = 6, INTEGER_TOKENS = 4, PANEL_TOKENS = 8, STREAMS = 4 };

INLINE floats multiply_add(floats a, floats b, floats sum) { return _mm256_fmadd_ps(a, b, sum); }

INLINE floats larger(floats a, floats b) { return _mm256_max_ps(a, b); }

INLINE ints larger_ints(ints a, ints b) { return (ints)_mm256_max_epi32((__m256i)a, (__m256i)b); }

INLINE float square_root(float value) { return _mm_cvtss_f32(_mm_sqrt_ss(_mm_set_ss(value))); }

INLINE bytes repeat16(const void *at) { return (bytes)_mm256_broadcastsi128_si256(_mm_loadu_si128(at)); }

INLINE bytes load_parts(const uint8_t *const at[]) {
    __m256i low = _mm256_castsi128_si256(_mm_loadu_si128((const void *)at[0]));
    return (bytes)_mm256_inserti128_si256(low, _mm_loadu_si128((const void *)at[1]), 1);
}

INLINE bytes pick(bytes table, bytes indices) { return (bytes)_mm256_shuffle_epi8((__m256i)table, (__m256i)indices); }

INLINE floats pick_floats(const float *four, words positions) {
    return _mm256_permutevar_ps((floats)repeat16(four), (__m256i)positions);
}

INLINE void widen_halves(words halves, floats *low, floats *high) {
    static const uint8_t apart[16] = {0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15};
    __m256i sorted = _mm256_permute4x64_epi64((__m256i)pick((bytes)halves, repeat16(apart)), 0xD8);
    *low = _mm256_cvtph_ps(_mm256_castsi256_si128(sorted));
    *high = _mm256_cvtph_ps(_mm256_extracti128_si256(sorted, 1));
}

INLINE void store_levels(int8_t *at, const ints levels[]) {
    __m256i packed = _mm256_packs_epi16(_mm256_packs_epi32((__m256i)levels[0], (__m256i)levels[1]),
                                        _mm256_packs_epi32((__m256i)levels[2], (__m256i)levels[3]));
    _mm256_storeu_si256((void *)at, _mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

// Two shorts in each lane if narrow, and otherwise an int.
typedef __m256i partial;

INLINE bool is_unsigned(bool narrow) { return narrow; }

INLINE int32_t starting_sum(int32_t low, int32_t high, bool narrow) {
    return narrow ? (int32_t)(((uint32_t)low & 0xFFFF) | (uint32_t)high << 16) : low + high;
}

INLINE partial dot_start(int32_t sum) { return _mm256_set1_epi32(sum); }

// Two products of a whole unsigned byte would saturate, so a wide dot moves the first factor's signs to the second.
INLINE partial dot(partial sum, bytes first, bytes second, bool narrow) {
    if (narrow) {
        sum = _mm256_add_epi16(sum, _mm256_maddubs_epi16((__m256i)first, (__m256i)second));
    } else {
        __m256i pairs =
            _mm256_maddubs_epi16(_mm256_abs_epi8((__m256i)first), _mm256_sign_epi8((__m256i)second, (__m256i)first));
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
    }
    __asm__("" : "+x"(sum));  // or the additions are reordered into a tree, which needs more registers than there are
    return sum;
}

INLINE partial dot_quad(partial sum, bytes codes, const int8_t *levels, int quad, bool narrow) {
    return dot(sum, codes, (bytes)splat_int(((const loose_int *)levels)[quad]), narrow);
}

INLINE partial now(partial sum) { return sum; }

INLINE ints dot_end(partial sum, bool narrow) {
    return (ints)(narrow ? _mm256_madd_epi16(sum, _mm256_set1_epi16(1)) : sum);
}
