// Chooses the header for the instructions that this file is being compiled for. Each defines the same things:
//
//   VECTOR_BYTES, and the shape of a tile: TILE_STRIPS strips by FLOAT_TOKENS or INTEGER_TOKENS tokens
//   PANEL_TOKENS                    the fewest for which a panel of integers is worth its stores. It changes no bit.
//   STREAMS                         how many strips to read side by side
//   multiply_add, larger, larger_ints, square_root
//   widen_halves(words, low, high)  the two F16 values of each lane
//   repeat16(at)                    16 bytes, in each part of a vector. A part is 16 bytes.
//   load_parts(at)                  each part from its own address
//   pick(table, indices)            each byte from the table's same part, or zero if the index is 128 or more
//   pick_floats(four, positions)    one of four floats for each lane, by the two lowest bits
//   store_levels(at, levels)        a unit of ints, as bytes
//
// And a dot product of each lane's four bytes, in steps: dot_start, then dot or dot_quad, then dot_end. It is `narrow`
// if no sum of half a lane's products outgrows 16 bits, which is faster on some processors.
//
//   is_unsigned(narrow)             whether the first factor's bytes are unsigned. The second's are always signed.
//   starting_sum(low, high, narrow) what makes dot_start begin at low + high, the sums for bytes 0, 1 and for 2, 3
//   now(sum)                        keeps a step where it is written. Clang would finish a tile's sums one after
//                                   another, which spills the operands and waits on each step.
#pragma once

#if defined(__aarch64__)
#include "isa/arm.h"
#elif defined(WITH_AVX512)
#include "isa/avx512.h"
#else
#include "isa/avx2.h"
#endif

enum { TILE_ROWS = TILE_STRIPS * STRIP_ROWS, TILE_VECTORS = TILE_STRIPS * STRIP_VECTORS };
