// The steps of attention over one page of a cache. QueryBlock.java puts them together.
#pragma once

#include "curves.h"
#include "float_tiles.h"
#include "rows.h"

// Up to this many queries multiply F16 lines as they are widened, and more share a panel. Both give the same bits.
enum { FEW_QUERIES = 4 };

// Where each vector of a tile's first line lies. A tile that reaches past the last strip takes that one again.
INLINE void locate_tile(const struct cache_product *product, const uint8_t *memory, int strip, const uint8_t *at[]) {
    UNROLLED
    for (int vector = 0; vector < TILE_VECTORS; vector++) {
        at[vector] = memory + smaller(strip + vector / STRIP_VECTORS, product->strips - 1) * product->strip_bytes +
                     vector % STRIP_VECTORS * VECTOR_BYTES;
    }
}

INLINE void widen_line(const uint8_t *const at[], int line, size_t ahead, panel_column low, panel_column high) {
    UNROLLED
    for (int vector = 0; vector < TILE_VECTORS; vector++) {
        if (vector % STRIP_VECTORS == 0) {
            prefetch(at[vector] + line * LINE_BYTES, ahead);
        }
        widen_halves(load_words(at[vector] + line * LINE_BYTES), &low[vector], &high[vector]);
    }
}

INLINE void multiply_halves(const struct cache_product *product, const uint8_t *const at[], int depth, int queries,
                            const float *input, float *sums) {
    floats tile[FEW_QUERIES][TILE_VECTORS];
    load_sums(tile, queries, sums, product->accumulate);
    ROLLED
    for (int line = 0; line < depth / 2; line++) {
        panel_column low;
        panel_column high;
        widen_line(at, line, (size_t)TILE_STRIPS * product->strip_bytes, low, high);
        add_column(tile, queries, low, input + 2 * line, STRIDE);
        add_column(tile, queries, high, input + 2 * line + 1, STRIDE);
    }
    store_sums(tile, queries, sums);
}

INLINE void copy_floats(const uint8_t *const at[], int depth, panel_column *panel) {
    for (int line = 0; line < depth; line++) {
        UNROLLED
        for (int vector = 0; vector < TILE_VECTORS; vector++) {
            panel[line][vector] = (floats)load_words(at[vector] + line * LINE_BYTES);
        }
    }
}

// Integers come out as their levels, which lie evenly on both sides of zero.
INLINE void widen_codes(const uint8_t *const at[], int depth, int bits, panel_column *panel) {
    int fields = 32 / bits;
    for (int line = 0; line * fields < depth; line++) {
        UNROLLED
        for (int vector = 0; vector < TILE_VECTORS; vector++) {
            words all = load_words(at[vector] + line * LINE_BYTES);
            UNROLLED
            for (int field = 0; field < fields; field++) {
                ints codes = (ints)(all >> field * bits & ((1U << bits) - 1));
                panel[line * fields + field][vector] = convert(codes) - (float)((1 << bits) - 1) / 2;
            }
        }
    }
}

// The depth is even: a head's width is, and a weight beyond the last position is zero.
static void multiply_cache(const struct cache_product *product, const uint8_t *memory, const float *input,
                           float *sums) {
    panel_column panel[MAX_WIDTH];
    int depth = product->depth;
    for (int strip = 0; strip < product->strips; strip += TILE_STRIPS) {
        const uint8_t *at[TILE_VECTORS];
        locate_tile(product, memory, strip, at);
        float *own = sums + strip * STRIP_ROWS;
        if (product->bits == 16 && product->queries <= FEW_QUERIES) {
            switch (product->queries) {
                case 1: multiply_halves(product, at, depth, 1, input, own); break;
                case 2: multiply_halves(product, at, depth, 2, input, own); break;
                case 3: multiply_halves(product, at, depth, 3, input, own); break;
                default: multiply_halves(product, at, depth, FEW_QUERIES, input, own); break;
            }
            continue;
        }
        if (product->bits == 32) {
            copy_floats(at, depth, panel);
        } else if (product->bits == 16) {
            for (int line = 0; line < depth / 2; line++) {
                widen_line(at, line, (size_t)TILE_STRIPS * product->strip_bytes, panel[2 * line], panel[2 * line + 1]);
            }
        } else if (product->bits == 8) {
            widen_codes(at, depth, 8, panel);
        } else {
            widen_codes(at, depth, 4, panel);
        }
        multiply_float_panel(panel, depth, (struct tokens){input, STRIDE, product->queries}, product->accumulate, own);
    }
}

// One step of a running softmax for each query. RowKernels.java says what lies where.
static void weigh(float *scores, float *sums, int queries, int width) {
    for (int query = 0; query < queries; query++) {
        float *own = scores + query * STRIDE;
        float *totals = sums + query * STRIDE + MAX_WIDTH;
        float before = own[PAGE_POSITIONS];
        float top = maximum(own, PAGE_POSITIONS);
        if (!(top <= before)) {
            float shrink = exponential(splat(before - top))[0];
            scale(sums + query * STRIDE, width, shrink);
            scale(totals, STRIP_ROWS, shrink);
            own[PAGE_POSITIONS] = top;
        }
        exponentiate(own, PAGE_POSITIONS, own[PAGE_POSITIONS], totals);
    }
}
