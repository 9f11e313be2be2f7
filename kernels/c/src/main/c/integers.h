// Multiplies tokens of 8 bits by integer matrices: dense, under a bitmask, or 2:4.
#pragma once

#include "integer_tiles.h"
#include "plain.h"
#include "walk.h"

// Keeps one vector of a unit's codes in registers while the tokens go by.
INLINE void multiply_unit(const struct walk *walk, const struct decoded *decoded, int stream, const uint8_t *lines,
                          struct codes codes, int runs, struct tokens input, int unit, float *restrict sums) {
    bool narrow = is_narrow(level_bits(codes), runs);
    int bias = code_bias(level_bits(codes), runs);
    bool has_offset = walk->format->offset != NO_OFFSET;
    UNROLLED
    for (int vector = 0; vector < STRIP_VECTORS; vector++) {
        bytes quads[QUADS];
        UNROLLED
        for (int quad = 0; quad < QUADS; quad++) {
            quads[quad] = level_quad(walk->format, lines + vector * VECTOR_BYTES, codes, quad, bias);
        }
        int token = 0;
        ROLLED
        do {
            const struct rounded *x = rounded_at(input, token, unit);
            floats sum = load(sums + token * STRIDE + vector * LANES);
            UNROLLED
            for (int run = 0; run < runs; run++) {
                partial dots = dot_start(bias == 0 ? 0 : x->start[run]);
                UNROLLED
                for (int quad = run * QUADS / runs; quad < (run + 1) * QUADS / runs; quad++) {
                    dots = dot_quad(dots, quads[quad], x->levels, quad, narrow);
                }
                const struct group *group = group_of(walk, decoded, stream, run);
                sum = add_run(sum, dot_end(dots, narrow), group->scale[vector],
                              has_offset ? &group->offset[vector] : NULL, x, run);
            }
            store(sums + token * STRIDE + vector * LANES, sum);
        } while (++token < input.count);
    }
}

INLINE void multiply_streams(const struct walk *walk, const struct decoded *decoded, const uint8_t *first,
                             struct codes codes, int runs, struct tokens input, int unit, float *restrict sums) {
    ROLLED
    for (int i = 0; i < streams_of(walk); i++) {
        multiply_unit(walk, decoded, i, lines_of(walk, i, first, codes.bits), codes, runs, input, unit,
                      sums_of(walk, i, sums));
    }
}

// Decodes a unit into the part of a panel that starts at the vector `first`.
INLINE void unpack_unit(const struct walk *walk, const struct decoded *decoded, const uint8_t *lines,
                        struct codes codes, int runs, struct panel_unit *restrict unit, int first) {
    int bias = code_bias(level_bits(codes), runs);
    ROLLED
    for (int vector = 0; vector < STRIP_VECTORS; vector++) {
        UNROLLED
        for (int quad = 0; quad < QUADS; quad += 2) {
            bytes even = level_quad(walk->format, lines + vector * VECTOR_BYTES, codes, quad, bias);
            bytes odd = level_quad(walk->format, lines + vector * VECTOR_BYTES, codes, quad + 1, bias);
            pair_up(&even, &odd);
            unit->codes[quad][first + vector] = even;
            unit->codes[quad + 1][first + vector] = odd;
        }
        UNROLLED
        for (int run = 0; run < runs; run++) {
            const struct group *group = group_of(walk, decoded, 0, run);
            unit->scale[run][first + vector] = group->scale[vector];
            if (walk->format->offset != NO_OFFSET) {
                unit->offset[run][first + vector] = group->offset[vector];
            }
        }
    }
}

// The sum of four quads of levels times activations, to which the first has added `picked_bias`.
INLINE ints dot_picked(const bytes picked[], const bytes levels[], bool narrow) {
    partial dots = dot_start(0);
    UNROLLED
    for (int quad = 0; quad < QUADS / 2; quad++) {
        dots = is_unsigned(narrow) ? dot(dots, picked[quad], levels[quad], narrow)
                                   : dot(dots, levels[quad], picked[quad], narrow);
    }
    return dot_end(dots, narrow);
}

// Half of a 2:4 unit has 16 kept values, and spans one unit of activations. A byte shuffle picks each row's own.
INLINE void multiply_kept(const struct format *format, const struct group *group, const uint8_t *positions,
                          struct codes codes, int half, int vector, struct tokens input, int unit,
                          float *restrict sums) {
    enum { HALF = QUADS / 2 };
    const uint8_t *lines = positions + POSITION_LINES * LINE_BYTES;
    bool narrow = is_narrow_picked(level_bits(codes));
    int bias = picked_bias(level_bits(codes));
    bytes levels[HALF];
    bytes indices[HALF];
    bytes biases[HALF];
    bytes ones[HALF];
    UNROLLED
    for (int quad = 0; quad < HALF; quad++) {
        levels[quad] = level_quad(format, lines + vector * VECTOR_BYTES, codes, half * HALF + quad, 0);
        indices[quad] = (bytes)(plane_quad(positions + vector * VECTOR_BYTES, 2, half * HALF + quad, 0) |
                                (quad % 2 == 0 ? 0x04000400 : 0x0C080C08));
        biases[quad] = (bytes){0} + (uint8_t)bias;
        ones[quad] = (bytes){0} + 1;
    }
    ints excess = bias == 0 ? (ints){0} : dot_picked(biases, levels, narrow);
    int token = 0;
    ROLLED
    do {
        const struct rounded *x = rounded_at(input, token, 2 * unit + half);
        bytes picked[HALF];
        UNROLLED
        for (int quad = 0; quad < HALF; quad++) {
            picked[quad] = pick(repeat16(x->levels + quad / 2 * 16), indices[quad]);
        }
        float *at = sums + token * STRIDE + vector * LANES;
        floats dots = convert(dot_picked(picked, levels, narrow) - excess);
        floats sum = multiply_add(dots, group->scale[vector] * x->scale, load(at));
        if (format->offset != NO_OFFSET) {
            floats total = convert(dot_picked(picked, ones, narrow) - 4 * HALF * bias);
            sum = multiply_add(total, group->offset[vector] * x->scale, sum);
        }
        store(at, sum);
    } while (++token < input.count);
}

// Some units of some strips, and what to do with them: decode them if there is a panel, and otherwise multiply.
struct integer_task {
    const struct format *format;
    struct streams streams;
    int first_unit;
    int units;
    struct panel_unit *panel;
    int panel_vector;
    struct tokens input;
    float *sums;
};

INLINE void walk_dense(struct integer_task task, struct codes codes, int runs) {
    struct decoded decoded;
    struct walk walk = walk_from(task.format, task.streams, task.first_unit, &decoded);
    ROLLED
    for (int unit = 0; unit < task.units; unit++) {
        pass_header(&walk, &decoded);
        const uint8_t *first = pass_values(&walk, &decoded, codes.bits, codes.codebook ? 1 : codes.bits,
                                           codes.bits == 4 ? 0x88888888 : 0x80808080);
        if (task.panel != NULL) {
            unpack_unit(&walk, &decoded, lines_of(&walk, 0, first, codes.bits), codes, runs, &task.panel[unit],
                        task.panel_vector);
        } else if (task.input.count == 1) {
            multiply_streams(&walk, &decoded, first, codes, runs, (struct tokens){task.input.first, 0, 1}, unit,
                             task.sums);
        } else {
            multiply_streams(&walk, &decoded, first, codes, runs, task.input, unit, task.sums);
        }
    }
}

INLINE void walk_two_of_four(struct integer_task task, struct codes codes) {
    struct decoded decoded;
    struct walk walk = walk_from(task.format, task.streams, 0, &decoded);
    ROLLED
    for (int unit = 0; unit < task.units; unit++) {
        pass_header(&walk, &decoded);
        const uint8_t *first = pass_lines(&walk, POSITION_LINES + codes.bits);
        ROLLED
        for (int i = 0; i < streams_of(&walk); i++) {
            const uint8_t *lines = lines_of(&walk, i, first, POSITION_LINES + codes.bits);
            UNROLLED
            for (int half = 0; half < 2; half++) {
                ROLLED
                for (int vector = 0; vector < STRIP_VECTORS; vector++) {
                    multiply_kept(task.format, group_of(&walk, &decoded, i, half), lines, codes, half, vector,
                                  task.input, unit, sums_of(&walk, i, task.sums));
                }
            }
        }
    }
}

INLINE void walk_codes(const struct integer_task *task, struct codes codes) {
    if (task->format->sparsity == TWO_OF_FOUR) {
        walk_two_of_four(*task, codes);
    } else if (task->input.count == 1 && is_plain(task->format, codes)) {
        walk_plain(task->format, task->streams, codes, rounded_at(task->input, 0, 0), task->sums);
    } else if (task->format->runs == 1) {
        walk_dense(*task, codes, 1);
    } else {
        walk_dense(*task, codes, 2);
    }
}

SEPARATE void walk_integers(const struct integer_task *task) {
    switch (task->format->values == CODEBOOK ? 0 : task->format->bits) {
        case 2: walk_codes(task, (struct codes){2, false}); break;
        case 3: walk_codes(task, (struct codes){3, false}); break;
        case 4: walk_codes(task, (struct codes){4, false}); break;
        case 5: walk_codes(task, (struct codes){5, false}); break;
        case 6: walk_codes(task, (struct codes){6, false}); break;
        case 7: walk_codes(task, (struct codes){7, false}); break;
        case 8: walk_codes(task, (struct codes){8, false}); break;
        default: walk_codes(task, (struct codes){4, true}); break;
    }
}

static void multiply_integer_panels(const struct product *product, const uint8_t *memory, const float *input,
                                    float *sums) {
    const struct format *format = &product->format;
    struct panel_unit panel[PANEL_UNITS];
    bool narrow = is_narrow(format->values == CODEBOOK ? 8 : format->bits, format->runs);
    struct integer_task task = {.format = format, .panel = panel, .sums = sums};
    for (; task.first_unit < format->units; task.first_unit += PANEL_UNITS) {
        task.units = smaller(PANEL_UNITS, format->units - task.first_unit);
        const struct rounded *first = (const struct rounded *)input + task.first_unit;
        struct tokens tokens = {(const float *)first, product->token_floats, product->tokens};
        for (int strip = 0; strip < product->strips; strip += TILE_STRIPS) {
            for (int i = 0; i < TILE_STRIPS; i++) {
                task.streams = panel_strip(product, memory, strip + i);
                task.panel_vector = i * STRIP_VECTORS;
                walk_integers(&task);
            }
            multiply_integer_panel(panel, task.units, tokens, narrow, format->runs, format->offset != NO_OFFSET,
                                   sums + strip * STRIP_ROWS);
        }
    }
}

// Adds to the sums.
static void multiply_integers(const struct product *product, const uint8_t *memory, const float *input, float *sums) {
    const struct format *format = &product->format;
    if (format->sparsity != TWO_OF_FOUR && product->tokens >= PANEL_TOKENS) {
        multiply_integer_panels(product, memory, input, sums);
        return;
    }
    struct integer_task task = {.format = format, .units = format->units};
    for (int token = 0; token < product->tokens; token += WALK_TOKENS) {
        task.input = (struct tokens){input + (size_t)token * product->token_floats, product->token_floats,
                                     smaller(WALK_TOKENS, product->tokens - token)};
        for (int strip = 0; strip < stream_length(product); strip++) {
            task.streams = streams_from(product, memory, strip);
            task.sums = sums + token * STRIDE + strip * STRIP_ROWS;
            walk_integers(&task);
        }
    }
}
