// Multiplies one token by 4-bit or 8-bit codes with an F16 scale for every 32, as in Q4_0 and Q8_0. That is most of
// decoding, and this is a shorter way to the bits that integers.h gives.
#pragma once

#include "integer_tiles.h"
#include "walk.h"

INLINE bool is_plain(const struct format *format, struct codes codes) {
    return codes.bits % 4 == 0 && !codes.codebook && format->sparsity == DENSE && has_plain_headers(format) &&
           format->header_units == 2 && format->header_groups == 2;
}

// A span is a header and the units that follow it. Its scales and the sums stay in registers.
INLINE void multiply_span(const struct walk *walk, const uint8_t *header, struct codes codes, int units,
                          const struct rounded *x, float *restrict sums) {
    // Lines are prefetched one by one, since a whole span's at once would stall. Several streams need less lead.
    size_t ahead = streams_of(walk) > 1 ? walk->streams.ahead / 2 : walk->streams.ahead;
    bool narrow = is_narrow(codes.bits, 1);
    prefetch(header, ahead);
    int bias = code_bias(codes.bits, 1);
    floats scales[STRIP_VECTORS][2];
    floats sum[STRIP_VECTORS];
    UNROLLED
    for (int vector = 0; vector < STRIP_VECTORS; vector++) {
        widen_halves(field_at(header, 0, vector), &scales[vector][0], &scales[vector][1]);
        sum[vector] = load(sums + vector * LANES);
    }
    UNROLLED
    for (int unit = 0; unit < units; unit++) {
        const uint8_t *lines = header + (1 + unit * codes.bits) * LINE_BYTES;
        partial dots[STRIP_VECTORS];
        UNROLLED
        for (int quad = 0; quad < QUADS; quad++) {
            if (quad * codes.bits % 8 == 0) {
                prefetch(lines, ahead + quad * codes.bits / 8 * LINE_BYTES);
            }
            UNROLLED
            for (int vector = 0; vector < STRIP_VECTORS; vector++) {
                bytes levels = level_quad(walk->format, lines + vector * VECTOR_BYTES, codes, quad, bias);
                partial before = quad > 0 ? dots[vector] : dot_start(bias == 0 ? 0 : x[unit].start[0]);
                dots[vector] = dot_quad(before, levels, x[unit].levels, quad, narrow);
            }
        }
        UNROLLED
        for (int vector = 0; vector < STRIP_VECTORS; vector++) {
            sum[vector] = add_run(sum[vector], dot_end(dots[vector], narrow), scales[vector][unit], NULL, &x[unit], 0);
        }
    }
    UNROLLED
    for (int vector = 0; vector < STRIP_VECTORS; vector++) {
        store(sums + vector * LANES, sum[vector]);
    }
}

INLINE void multiply_spans(struct walk *walk, struct codes codes, int units, const struct rounded *x, float *sums) {
    const uint8_t *first = pass_lines(walk, 1 + units * codes.bits);
    ROLLED
    for (int i = 0; i < streams_of(walk); i++) {
        multiply_span(walk, first + i * walk->streams.bytes_apart, codes, units, x, sums_of(walk, i, sums));
    }
}

// Adds to the sums.
INLINE void walk_plain(const struct format *format, struct streams streams, struct codes codes,
                       const struct rounded *token, float *sums) {
    struct walk walk = {.format = format, .streams = streams, .at = streams.first};
    int unit = 0;
    ROLLED
    for (; unit + 2 <= format->units; unit += 2) {
        multiply_spans(&walk, codes, 2, token + unit, sums);
    }
    if (unit < format->units) {
        multiply_spans(&walk, codes, 1, token + unit, sums);
    }
}
