// What Java sees of the kernels. Kernel.java, Format.java and NativePages.java mirror the numbers and the structs.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Java refuses a library that was built for another number. It changes whenever this file's meaning does.
enum { INTERFACE_VERSION = 2 };

enum {
    STRIP_ROWS = 16,
    LINE_BYTES = 64,
    UNIT = 32,         // the values of a unit of codes
    QUADS = UNIT / 4,  // a quad is four neighbouring columns, one in each byte of a word
    STRIDE = 272,      // floats from one token's sums to the next's
    MAX_STRIPS = 16,   // in one call
    MAX_WIDTH = 256,   // of an attention head
    PAGE_POSITIONS = 64,
};

enum set { SET_NONE, SET_AVX2, SET_AVX512, SET_AVX512_VBMI2, SET_NEON, SET_DOTPROD, SET_I8MM };

enum kernel {
    ROUND,
    MULTIPLY_GENERATED,
    MULTIPLY_PROMPT,
    MULTIPLY_CACHE,
    WEIGH,
    STANDARDIZE,
    ROTATE,
    ACTIVATE,
    ADD,
    ADD_ROWS,
    MULTIPLY,
    SCALE,
    HADAMARD,
    MAXIMUM,
    EXPONENTIATE,
    TO_HALVES,
};

enum activation { SILU, GELU, GELU_TANH, RELU };

// The first three are also the types of scales.
enum values { F32, F16, BF16, FLOAT8, INTEGERS, CODEBOOK };

enum sparsity { DENSE, TWO_OF_FOUR, BITMASK };

enum offset { NO_OFFSET, MINIMUM, ZERO_POINT };

// How a matrix's rows are stored. docs/format.md explains units, blocks, headers and fields.
struct format {
    int32_t values;
    int32_t bits;
    int32_t sparsity;
    int32_t units;
    int32_t block_units;
    int32_t block_words;
    int32_t runs;  // 2 if a unit has two groups, and otherwise 1
    int32_t header_units;
    int32_t header_words;
    int32_t header_groups;
    int32_t group_shift;  // turns a count of 16 values since a header into the number of their group
    int32_t field_bits;
    int32_t scale_type;
    int32_t scale_bits;
    int32_t two_level;
    int32_t sub_scale_bias;
    int32_t offset;
    int32_t offset_bits;
    int8_t codebook[16];
};

// Some tokens times some strips of a matrix.
struct product {
    struct format format;
    int32_t tokens;
    int32_t token_floats;  // from one token of the input to the next
    int32_t strips;
    int32_t strip_offsets[MAX_STRIPS];
};

// Some queries times the keys or the values that one head has in one page of a cache.
struct cache_product {
    int32_t bits;
    int32_t queries;
    int32_t depth;
    int32_t strips;
    int32_t strip_bytes;
    int32_t accumulate;
};

// Runs of floats in two arrays.
struct rows {
    int32_t rows;
    int32_t count;
    int32_t target_stride;
    int32_t source_stride;
};

// A kernel's operands. It touches nothing beyond these ranges, whose lengths are in elements.
struct call {
    const uint8_t *memory;
    const void *parameters;
    float *target;
    float *source;
    int32_t count;
    int32_t length;
    int32_t option;
    float value;
};

#define EXPORTED __attribute__((visibility("default")))

// With set SET_NONE, gives INTERFACE_VERSION for kernel 0, and for kernel 1 a bit for each set that can run here.
EXPORTED float pleat_call(int32_t set, int32_t kernel, const uint8_t *memory, const void *parameters, float *target,
                          int32_t at, int32_t count, float *source, int32_t from, int32_t length, int32_t option,
                          float value);

float run_avx2(enum kernel kernel, const struct call *call);
float run_avx512(enum kernel kernel, const struct call *call);
float run_avx512_vbmi2(enum kernel kernel, const struct call *call);
float run_neon(enum kernel kernel, const struct call *call);
float run_dotprod(enum kernel kernel, const struct call *call);
float run_i8mm(enum kernel kernel, const struct call *call);

// A bit for each set that this processor and its operating system can run.
int32_t usable_sets(void);
