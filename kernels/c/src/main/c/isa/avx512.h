// AVX-512 with VNNI, and with VBMI2 if WITH_VBMI2 is defined. isa.h says what these functions do.
#pragma once

#include <immintrin.h>

#define VECTOR_BYTES 64
#include "../vectors.h"

enum { TILE_STRIPS = 2, FLOAT_TOKENS = 12, INTEGER_TOKENS = 8, PANEL_TOKENS = 32, STREAMS = 1 };

INLINE floats multiply_add(floats a, floats b, floats sum) { return _mm512_fmadd_ps(a, b, sum); }

INLINE floats larger(floats a, floats b) { return _mm512_max_ps(a, b); }

INLINE ints larger_ints(ints a, ints b) { return (ints)_mm512_max_epi32((__m512i)a, (__m512i)b); }

INLINE float square_root(float value) { return _mm_cvtss_f32(_mm_sqrt_ss(_mm_set_ss(value))); }

INLINE bytes repeat16(const void *at) { return (bytes)_mm512_broadcast_i32x4(_mm_loadu_si128(at)); }

INLINE bytes load_parts(const uint8_t *const at[]) {
    __m512i parts = _mm512_inserti32x4((__m512i)repeat16(at[0]), _mm_loadu_si128((const void *)at[1]), 1);
    parts = _mm512_inserti32x4(parts, _mm_loadu_si128((const void *)at[2]), 2);
    return (bytes)_mm512_inserti32x4(parts, _mm_loadu_si128((const void *)at[3]), 3);
}

INLINE bytes pick(bytes table, bytes indices) { return (bytes)_mm512_shuffle_epi8((__m512i)table, (__m512i)indices); }

// This permute reads four bits of each position, and the table repeats after two.
INLINE floats pick_floats(const float *four, words positions) {
    return _mm512_permutexvar_ps((__m512i)positions, (floats)repeat16(four));
}

INLINE void widen_halves(words halves, floats *low, floats *high) {
    words lows = (words)lane_numbers() % 8 * 0x00040004 + 0x00020000;
    words order = lows + (words)lane_numbers() / 8 * 0x00010001;
    __m512i sorted = _mm512_permutexvar_epi16((__m512i)order, (__m512i)halves);
    *low = _mm512_cvtph_ps(_mm512_castsi512_si256(sorted));
    *high = _mm512_cvtph_ps(_mm512_extracti64x4_epi64(sorted, 1));
}

INLINE void store_levels(int8_t *at, const ints levels[]) {
    _mm_storeu_si128((void *)at, _mm512_cvtsepi32_epi8((__m512i)levels[0]));
    _mm_storeu_si128((void *)(at + LANES), _mm512_cvtsepi32_epi8((__m512i)levels[1]));
}

#ifdef WITH_VBMI2
#define HAS_EXPAND

// Moves the leading elements, of `size` bytes each, to the places whose bits are set.
INLINE words expand(const uint8_t *at, uint64_t mask, int size) {
    __m512i packed = (__m512i)load_words(at);
    switch (size) {
        case 1: return (words)_mm512_maskz_expand_epi8(mask, packed);
        case 2: return (words)_mm512_maskz_expand_epi16((uint32_t)mask, packed);
        default: return (words)_mm512_maskz_expand_epi32((uint16_t)mask, packed);
    }
}
#endif

typedef __m512i partial;

INLINE bool is_unsigned(bool narrow) { return true; }

INLINE int32_t starting_sum(int32_t low, int32_t high, bool narrow) { return low + high; }

INLINE partial dot_start(int32_t sum) { return _mm512_set1_epi32(sum); }

INLINE partial dot(partial sum, bytes first, bytes second, bool narrow) {
    return _mm512_dpbusd_epi32(sum, (__m512i)first, (__m512i)second);
}

INLINE partial dot_quad(partial sum, bytes codes, const int8_t *levels, int quad, bool narrow) {
    return dot(sum, codes, (bytes)splat_int(((const loose_int *)levels)[quad]), narrow);
}

INLINE partial now(partial sum) {
#ifdef __AVX512F__  // and not simulated
    __asm__ volatile("" : "+v"(sum));
#endif
    return sum;
}

INLINE ints dot_end(partial sum, bool narrow) { return (ints)sum; }
