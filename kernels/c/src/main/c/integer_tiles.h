// Multiplies many tokens by a panel: a piece of an integer matrix that was decoded once to stay in the first-level
// cache.
#pragma once

#include "rounding.h"

// The next panel is prefetched while this one is decoded. A larger one asks for more than memory can send in that time.
enum { PANEL_UNITS = 8 };

struct panel_unit {
    bytes codes[QUADS][TILE_VECTORS];
    floats scale[2][TILE_VECTORS];
    floats offset[2][TILE_VECTORS];
};

INLINE const struct rounded *rounded_at(struct tokens tokens, int token, int unit) {
    return (const struct rounded *)(tokens.first + token * tokens.floats) + unit;
}

// Every dense integer kernel ends a run this way, so all of them give the same bits.
INLINE floats add_run(floats sum, ints dots, floats scale, const floats *offset, const struct rounded *x, int run) {
    sum = multiply_add(convert(dots), scale * x->scale, sum);
    return offset == NULL ? sum : multiply_add(*offset, splat(x->total[run]), sum);
}

#ifdef HAS_MATRIX_DOT
INLINE void dot_tile(const struct panel_unit *unit, const struct rounded *const x[], int tokens, int run, int quads,
                     bool narrow, ints dots[][TILE_VECTORS]) {
    // For each two tokens: rows 0 and 1 in the first's place, and rows 2 and 3 in the second's.
    ints sums[INTEGER_TOKENS][TILE_VECTORS];
    UNROLLED
    for (int i = 0; i < quads; i++) {
        int quad = run * quads + i;
        int column = quad / 2 * 8;
        UNROLLED
        for (int token = 0; token < tokens; token += 2) {
            const struct rounded *second = x[smaller(token + 1, tokens - 1)];
            ints start = {x[token]->start[run], x[token]->start[run], second->start[run], second->start[run]};
            UNROLLED
            for (int vector = 0; vector < TILE_VECTORS; vector++) {
                ints *sum = &sums[token + i % 2][vector];
                *sum = now(matrix_dot(i < 2 ? start : *sum, unit->codes[quad][vector], x[token]->levels + column,
                                      second->levels + column));
            }
        }
    }
    UNROLLED
    for (int token = 0; token < tokens; token++) {
        UNROLLED
        for (int vector = 0; vector < TILE_VECTORS; vector++) {
            dots[token][vector] = token_of(sums[token & ~1][vector], sums[token | 1][vector], token % 2);
        }
    }
}
#else
INLINE void pair_up(bytes *first, bytes *second) {}

INLINE void dot_tile(const struct panel_unit *unit, const struct rounded *const x[], int tokens, int run, int quads,
                     bool narrow, ints dots[][TILE_VECTORS]) {
    partial sums[INTEGER_TOKENS][TILE_VECTORS];
    UNROLLED
    for (int i = 0; i < quads; i++) {
        int quad = run * quads + i;
        UNROLLED
        for (int token = 0; token < tokens; token++) {
            UNROLLED
            for (int vector = 0; vector < TILE_VECTORS; vector++) {
                bool biased = narrow || is_unsigned(false);
                partial sum = i > 0 ? sums[token][vector] : dot_start(biased ? x[token]->start[run] : 0);
                sums[token][vector] = now(dot_quad(sum, unit->codes[quad][vector], x[token]->levels, quad, narrow));
            }
        }
    }
    UNROLLED
    for (int token = 0; token < tokens; token++) {
        UNROLLED
        for (int vector = 0; vector < TILE_VECTORS; vector++) {
            dots[token][vector] = dot_end(sums[token][vector], narrow);
        }
    }
}
#endif

INLINE void integer_tile(const struct panel_unit *panel, int units, struct tokens input, int first, int tokens,
                         bool narrow, int runs, bool has_offset, float *sums) {
    ROLLED
    for (int unit = 0; unit < units; unit++) {
        const struct rounded *x[INTEGER_TOKENS];
        UNROLLED
        for (int token = 0; token < tokens; token++) {
            x[token] = rounded_at(input, first + token, unit);
        }
        UNROLLED
        for (int run = 0; run < runs; run++) {
            ints dots[INTEGER_TOKENS][TILE_VECTORS];
            dot_tile(&panel[unit], x, tokens, run, QUADS / runs, narrow, dots);
            UNROLLED
            for (int token = 0; token < tokens; token++) {
                UNROLLED
                for (int vector = 0; vector < TILE_VECTORS; vector++) {
                    float *sum = sums + (first + token) * STRIDE + vector * LANES;
                    store(sum, add_run(load(sum), dots[token][vector], panel[unit].scale[run][vector],
                                       has_offset ? &panel[unit].offset[run][vector] : NULL, x[token], run));
                }
            }
        }
    }
}

INLINE void integer_tiles(const struct panel_unit *restrict panel, int units, struct tokens input, bool narrow,
                          int runs, bool has_offset, float *restrict sums) {
    int token = 0;
    ROLLED
    for (; token + INTEGER_TOKENS <= input.count; token += INTEGER_TOKENS) {
        integer_tile(panel, units, input, token, INTEGER_TOKENS, narrow, runs, has_offset, sums);
    }
    if (INTEGER_TOKENS > 4 && token + 4 <= input.count) {
        integer_tile(panel, units, input, token, 4, narrow, runs, has_offset, sums);
        token += 4;
    }
    ROLLED
    for (; token < input.count; token++) {
        integer_tile(panel, units, input, token, 1, narrow, runs, has_offset, sums);
    }
}

// Adds to each token's TILE_ROWS sums.
SEPARATE void multiply_integer_panel(const struct panel_unit *restrict panel, int units, struct tokens input,
                                     bool narrow, int runs, bool has_offset, float *restrict sums) {
    switch (narrow << 2 | (runs == 2) << 1 | has_offset) {
        case 0: integer_tiles(panel, units, input, false, 1, false, sums); break;
        case 1: integer_tiles(panel, units, input, false, 1, true, sums); break;
        case 2: integer_tiles(panel, units, input, false, 2, false, sums); break;
        case 3: integer_tiles(panel, units, input, false, 2, true, sums); break;
        case 4: integer_tiles(panel, units, input, true, 1, false, sums); break;
        case 5: integer_tiles(panel, units, input, true, 1, true, sums); break;
        case 6: integer_tiles(panel, units, input, true, 2, false, sums); break;
        default: integer_tiles(panel, units, input, true, 2, true, sums); break;
    }
}
