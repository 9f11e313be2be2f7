// Decodes a packed matrix where it lies, a unit of one row at a time, into registers. docs/format.md gives the layout,
// and Layout.java the macros that describe an encoding.
//
// A lane reads one row. Word i of the 16 rows of a strip is one line of 64 bytes, so neighbouring lanes read
// neighbouring words.

#define F32 0
#define F16 1
#define BF16 2
#define FLOAT8 3
#define INTEGERS 4
#define CODEBOOK 5

#define NO_OFFSET 0
#define MINIMUM 1
#define ZERO_POINT 2

#define LINE_BYTES (4 * STRIP_ROWS)
#define HAS_CODES (VALUES >= FLOAT8)
#define VALUE_WORDS (UNIT_VALUES * BITS / 32)
#define UNIT_WORDS (VALUE_WORDS + 2 * TWO_OF_FOUR)
#define UNIT_COLUMNS (UNIT_VALUES << TWO_OF_FOUR)
#define UNIT_QUADS (UNIT_COLUMNS / 4)

// How far a lane has read. Places are bytes from the start of the strip.
typedef struct {
    global const uchar *strip;
    int lane;
    int unit;
    uint at;
    uint header;
    uint factors;
} Cursor;

static inline uint word_at(const Cursor *cursor, uint line) {
    global const uchar *word = cursor->strip + line + 4 * cursor->lane;
#if MASKED
    return as_uint(vload4(0, word));  // squeezing leaves nothing aligned
#else
    return *(global const uint *)word;
#endif
}

// The words of header and factors that some leading units need.
static inline int header_words(int units) {
#if HAS_CODES
    return (units + SPAN_UNITS - 1) / SPAN_UNITS * SPAN_WORDS + TWO_LEVEL * ((units + BLOCK_UNITS - 1) / BLOCK_UNITS);
#else
    return 0;
#endif
}

// Puts a cursor at any unit of a row, or with a bitmask at the first unit of a block.
static inline void seek(Cursor *cursor, global const uchar *matrix, global const uint *index, int units, int row, int unit) {
    *cursor = (Cursor){matrix, row % STRIP_ROWS, unit, 0, 0, 0};
#if MASKED
    cursor->strip += (size_t)index[row / STRIP_ROWS] * LINE_BYTES;
    cursor->at = ((global const uint *)cursor->strip)[unit / BLOCK_UNITS];
#else
    size_t strip = row / STRIP_ROWS;
    cursor->strip += (index ? index[strip] : strip * (header_words(units) + units * UNIT_WORDS)) * LINE_BYTES;
    cursor->at = (header_words(unit) + unit * UNIT_WORDS) * LINE_BYTES;
#if HAS_CODES
    int first = unit - unit % SPAN_UNITS;
    cursor->header = (header_words(first + 1) - SPAN_WORDS + first * UNIT_WORDS) * LINE_BYTES;
#if TWO_LEVEL
    cursor->factors = word_at(cursor, unit / BLOCK_UNITS * BLOCK_WORDS * LINE_BYTES);
#endif
#endif
#endif
}

#if MASKED
#define ELEMENT_BYTES (BITS < 8 ? 1 : BITS / 8)
#define PLANES (BITS == 4 ? 2 : 1)
#define WORD_ELEMENTS (4 / ELEMENT_BYTES)
#define MASK_BYTES (8 / ELEMENT_BYTES)

// Puts a lane's word of one line together from the values that its masks say are there, and moves past the line's values.
static inline uint expand(Cursor *cursor, uint masks) {
    uint word = 0;
    uint longest = 0;
#pragma unroll
    for (int plane = 0; plane < PLANES; plane++) {
        ulong mask = as_ulong(vload8(0, cursor->strip + masks + plane * MASK_BYTES)) & (~0UL >> (64 - 8 * MASK_BYTES));
        int first = cursor->lane * WORD_ELEMENTS;
        uint before = (uint)popcount(mask & ((1UL << first) - 1));
        uint values = as_uint(vload4(0, cursor->strip + cursor->at + ELEMENT_BYTES * before));
        uint own = (uint)(mask >> first);
#pragma unroll
        for (int i = 0; i < WORD_ELEMENTS; i++) {
            uint present = (own >> i) & 1;
            word |= (values & (low_bits(0 - present, BITS) << (4 * plane))) << (8 * ELEMENT_BYTES * i);
            values >>= (8 * ELEMENT_BYTES * present) & 31;
        }
        longest = max(longest, (uint)popcount(mask));
    }
    cursor->at += ELEMENT_BYTES * longest;
    return word ^ ZERO_WORD;
}
#endif

static inline void read_words(Cursor *cursor, uint words[UNIT_WORDS]) {
    uint start = cursor->at;
#if MASKED
    cursor->at += UNIT_WORDS * PLANES * MASK_BYTES;
#else
    cursor->at += UNIT_WORDS * LINE_BYTES;
#endif
#pragma unroll
    for (int i = 0; i < UNIT_WORDS; i++) {
#if MASKED
        words[i] = expand(cursor, start + i * PLANES * MASK_BYTES);
#else
        words[i] = word_at(cursor, start + i * LINE_BYTES);
#endif
    }
}

static inline float to_float(int type, uint field) {
    return type == F32 ? as_float(field) : type == F16 ? from_half(field) : as_float(field << 16);
}

// Four neighbouring codes of a unit, one in each byte, joined from their planes.
static inline uint code_quad(const uint *words, int bits, int four) {
    uint codes = 0;
#pragma unroll
    for (int width = 8; width > 0; width /= 2) {
        if (bits & width) {
            int done = bits & -(2 * width);
            int bit = four * width;
            codes |= ((words[done + bit / 8] >> (bit % 8)) & (((1u << width) - 1) * 0x01010101u)) << done;
        }
    }
    return codes;
}

#if VALUES == CODEBOOK
constant float codebook[16] = {LEVELS};
#endif

#if HAS_CODES
// A group's weights are scale × (level − zero) + minimum, as x, y and z.
static inline float4 read_group(const Cursor *cursor, int value) {
    int bit = (cursor->unit % SPAN_UNITS * 32 + value) / GROUP * FIELD_BITS;
    uint word = word_at(cursor, cursor->header + bit / 32 * LINE_BYTES) >> (bit % 32);
    uint scale = low_bits(word, SCALE_BITS);
#if FIELD_BITS == 64
    uint offset = low_bits(word_at(cursor, cursor->header + (bit / 32 + 1) * LINE_BYTES), OFFSET_BITS);
#else
    uint offset = low_bits(word >> (SCALE_BITS % 32), OFFSET_BITS);
#endif
    float4 group = 0;
    group.x = TWO_LEVEL ? from_half(cursor->factors) * ((int)scale - SCALE_BIAS) : to_float(SCALE_TYPE, scale);
#if OFFSET == MINIMUM
    group.z = TWO_LEVEL ? -from_half(cursor->factors >> 16) * offset : to_float(SCALE_TYPE, offset);
#elif VALUES == INTEGERS
    group.y = OFFSET == ZERO_POINT ? offset : 1 << (BITS - 1);
#endif
    return group;
}

static inline float4 levels(uint codes) {
    uint4 code = convert_uint4(as_uchar4(codes));
#if VALUES == CODEBOOK
    return (float4)(codebook[code.x], codebook[code.y], codebook[code.z], codebook[code.w]);
#elif VALUES == FLOAT8
    // Many GPUs flush subnormal floats, so FP8's own are scaled as integers.
    uint4 size = code & 127;
    float4 normal = as_float4((size << 20) + (120 << 23));
    float4 level = select(normal, convert_float4(size) * 0x1p-9f, size < 8);
    return as_float4(as_uint4(level) | (code >> 7 << 31));
#else
    return convert_float4(code);
#endif
}
#endif

// Decodes the cursor's unit as runs of four columns, and moves on to the next.
static inline void read_unit(Cursor *cursor, float4 weights[UNIT_QUADS]) {
#if HAS_CODES
    if (TWO_LEVEL && cursor->unit % BLOCK_UNITS == 0) {
        cursor->factors = word_at(cursor, cursor->at);
        cursor->at += LINE_BYTES;
    }
    if (cursor->unit % SPAN_UNITS == 0) {
        cursor->header = cursor->at;
        cursor->at += SPAN_WORDS * LINE_BYTES;
    }
    float4 groups[2];
    groups[0] = read_group(cursor, 0);
    groups[1] = GROUP == 16 ? read_group(cursor, 16) : groups[0];
#endif
    uint words[UNIT_WORDS];
    read_words(cursor, words);
    cursor->unit++;

    const uint *kept = words + 2 * TWO_OF_FOUR;
#pragma unroll
    for (int four = 0; four < UNIT_VALUES / 4; four++) {
#if HAS_CODES
        float4 group = groups[four / 4];
        float4 values = levels(code_quad(kept, BITS, four));
        values = OFFSET == MINIMUM ? values * group.x + group.z : (values - group.y) * group.x;
#elif VALUES == F32
        float4 values = as_float4((uint4)(kept[4 * four], kept[4 * four + 1], kept[4 * four + 2], kept[4 * four + 3]));
#else
        uint first = kept[2 * four];
        uint second = kept[2 * four + 1];
        float4 values = (float4)(to_float(VALUES, first), to_float(VALUES, first >> 16), to_float(VALUES, second),
                                 to_float(VALUES, second >> 16));
#endif
#if TWO_OF_FOUR
        // Placing two values among four costs as much as picking two inputs would, and serves every token.
        int4 places = convert_int4(as_uchar4(code_quad(words, 2, four)));
        int4 column = (int4)(0, 1, 2, 3);
        float4 none = 0;
        weights[2 * four] =
            select(none, values.xxxx, column == places.xxxx) + select(none, values.zzzz, column == places.zzzz);
        weights[2 * four + 1] =
            select(none, values.yyyy, column == places.yyyy) + select(none, values.wwww, column == places.wwww);
#else
        weights[four] = values;
#endif
    }
}
