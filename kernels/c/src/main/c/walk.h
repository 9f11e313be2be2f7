// Reads strips from start to end, a unit at a time.
#pragma once

#include "bitmask.h"
#include "scales.h"

enum {
    POSITION_LINES = 2,
    // Far enough to cover memory's latency, and across the ends of pages, where the processor's own prefetcher stops.
    PREFETCH_BYTES = 1536,
    // Less than this is read as one stream, since each takes a while to get up to speed.
    STREAMED_BYTES = 96 << 10,
    // The most tokens that go past each unit without a panel. More would not stay in cache from strip to strip.
    WALK_TOKENS = 44,
};

// Strips that are read side by side, a unit of each in turn. Some processors fetch several streams faster than one.
struct streams {
    const uint8_t *first;
    int count;
    int strips_apart;
    size_t bytes_apart;
    size_t ahead;  // how far on to prefetch
};

struct walk {
    const struct format *format;
    struct streams streams;
    const uint8_t *at;  // in the first stream
    const uint8_t *factors;
    int units_to_block;
    int units_to_header;
    int sixteens;  // of values between the last header and the current unit
    bool plain_headers;
    bool masked;
};

// Where a walk keeps what it has decoded.
struct decoded {
    struct group groups[STREAMS][MAX_GROUPS];
    words lines[QUADS][STRIP_VECTORS];
};

// A strip of a panel, which prefetches the next panel's. A tile that reaches past the last strip takes that one again.
INLINE struct streams panel_strip(const struct product *product, const uint8_t *memory, int strip) {
    size_t next = product->strips > TILE_STRIPS ? product->strip_offsets[TILE_STRIPS] : 0;
    return (struct streams){memory + product->strip_offsets[smaller(strip, product->strips - 1)], 1, 0, 0, next};
}

// How many consecutive strips each stream takes. A bitmask's differ in size, so they cannot keep in step.
INLINE int stream_length(const struct product *product) {
    bool one = product->strip_offsets[product->strips - 1] < STREAMED_BYTES || product->format.sparsity == BITMASK;
    return one ? product->strips : (product->strips + STREAMS - 1) / STREAMS;
}

INLINE struct streams streams_from(const struct product *product, const uint8_t *memory, int strip) {
    int apart = stream_length(product);
    int count = (product->strips - strip + apart - 1) / apart;
    size_t bytes = count > 1 ? product->strip_offsets[apart] : 0;
    return (struct streams){memory + product->strip_offsets[strip], count, apart, bytes, PREFETCH_BYTES};
}

INLINE int streams_of(const struct walk *walk) { return STREAMS == 1 ? 1 : walk->streams.count; }

// Finds a stream's lines from the first stream's, and prefetches as many.
INLINE const uint8_t *lines_of(const struct walk *walk, int stream, const uint8_t *first, int count) {
    const uint8_t *lines = first + stream * walk->streams.bytes_apart;
    UNROLLED
    for (int line = 0; line < count; line++) {
        prefetch(lines, walk->streams.ahead + line * LINE_BYTES);
    }
    return lines;
}

INLINE float *sums_of(const struct walk *walk, int stream, float *first) {
    return first + stream * walk->streams.strips_apart * STRIP_ROWS;
}

INLINE const uint8_t *pass_lines(struct walk *walk, int count) {
    const uint8_t *lines = walk->at;
    walk->at += count * LINE_BYTES;
    return lines;
}

// Moves past any header, and decodes it.
INLINE void pass_header(struct walk *walk, struct decoded *decoded) {
    const struct format *format = walk->format;
    walk->sixteens += 2;
    if (walk->units_to_header-- > 0) {
        return;
    }
    walk->units_to_header = format->header_units - 1;
    walk->sixteens = 0;
    if (walk->plain_headers) {
        const uint8_t *header = pass_lines(walk, 1);
        ROLLED
        for (int i = 0; i < streams_of(walk); i++) {
            read_plain_header(lines_of(walk, i, header, 1), decoded->groups[i]);
        }
        return;
    }
    if (format->two_level && walk->units_to_block == 0) {
        walk->factors = pass_lines(walk, 1);
        walk->units_to_block = format->block_units;
    }
    walk->units_to_block -= format->header_units;
    const uint8_t *header = pass_lines(walk, format->header_words);
    ROLLED
    for (int i = 0; i < streams_of(walk); i++) {
        read_any_header(format, walk->factors + i * walk->streams.bytes_apart, lines_of(walk, i, header, 1),
                        decoded->groups[i]);
    }
}

// The group of the current unit's first or second 16 values.
INLINE const struct group *group_of(const struct walk *walk, const struct decoded *decoded, int stream, int half) {
    return &decoded->groups[stream][(walk->sixteens + half) >> walk->format->group_shift];
}

// Passes a unit's values, which may lie under a bitmask, and gives their dense lines. `zero` is a word of zeros.
INLINE const uint8_t *pass_values(struct walk *walk, struct decoded *decoded, int count, int bits, uint32_t zero) {
    if (bits % 4 != 0 || !walk->masked) {
        return pass_lines(walk, count);
    }
    walk->at = unmask(lines_of(walk, 0, walk->at, count), count, bits, zero, decoded->lines);
    return (const uint8_t *)decoded->lines;
}

// A walk that is about to read the unit `first`, which under a bitmask must start a block.
INLINE struct walk walk_from(const struct format *format, struct streams streams, int first, struct decoded *decoded) {
    struct walk walk = {
        format, streams, streams.first, streams.first, 0, 0, 0, has_plain_headers(format), format->sparsity == BITMASK};
    int block = first == 0 ? 0 : first / format->block_units;
    walk.at += walk.masked ? ((const loose_int *)walk.at)[block] : block * format->block_words * LINE_BYTES;
    ROLLED
    for (int unit = block * format->block_units; unit < first; unit++) {
        pass_header(&walk, decoded);
        pass_lines(&walk, format->bits);
    }
    return walk;
}

// A quad of the plane, `width` bits wide, that starts at `lines`.
INLINE words plane_quad(const uint8_t *lines, int width, int quad, int place) {
    int bit = quad * width;
    int down = bit % 8 - place;
    words all = load_words(lines + bit / 8 * LINE_BYTES);
    return (down < 0 ? all << -down : all >> down) & (((1U << width) - 1) << place) * 0x01010101;
}

// A quad of unsigned codes, for the vector of rows whose first line is at `lines`.
INLINE words code_quad(const uint8_t *lines, int bits, int quad) {
    words codes = {0};
    UNROLLED
    for (int width = 8; width > 0; width /= 2) {
        int done = bits & -2 * width;
        if (bits & width) {
            codes |= plane_quad(lines + done * LINE_BYTES, width, quad, done);
        }
    }
    return codes;
}

// The codes that one instance of the kernel is compiled for.
struct codes {
    int bits;
    bool codebook;
};

INLINE int level_bits(struct codes codes) { return codes.codebook ? 8 : codes.bits; }

// A quad of levels, each plus `bias`.
INLINE bytes level_quad(const struct format *format, const uint8_t *lines, struct codes codes, int quad, int bias) {
    bytes stored = (bytes)code_quad(lines, codes.bits, quad);
    if (codes.codebook) {
        return pick(repeat16(format->codebook) + (uint8_t)bias, stored);
    }
    return stored + (uint8_t)(bias - (1 << (codes.bits - 1)));
}
