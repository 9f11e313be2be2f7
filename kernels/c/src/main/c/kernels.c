// All the kernels, for one set of instructions. It is compiled once for each, with RUN as the name of its function.
#include "attention.h"
#include "floats.h"
#include "integers.h"

static void multiply_strips(const struct call *call, bool prompt) {
    const struct product *product = call->parameters;
    int rows = (product->strips + TILE_STRIPS - 1) / TILE_STRIPS * TILE_ROWS;
    for (int token = 0; token < product->tokens; token++) {
        for (int row = 0; row < rows; row += LANES) {
            store(call->target + token * STRIDE + row, splat(0));
        }
    }
    if (product->format.values >= INTEGERS) {
        multiply_integers(product, call->memory, call->source, call->target);
    } else {
        multiply_floats(product, prompt, call->memory, call->source, call->target);
    }
}

float RUN(enum kernel kernel, const struct call *call) {
    float *target = call->target;
    float *source = call->source;
    int count = call->count;
    switch (kernel) {
        case ROUND:
            round_token(source, call->length, call->parameters, (struct rounded *)target,
                        count / (int)(sizeof(struct rounded) / sizeof(float)));
            break;
        case MULTIPLY_GENERATED: multiply_strips(call, false); break;
        case MULTIPLY_PROMPT: multiply_strips(call, true); break;
        case MULTIPLY_CACHE: multiply_cache(call->parameters, call->memory, source, target); break;
        case WEIGH: weigh(source, target, count / STRIDE, call->option); break;
        case STANDARDIZE: standardize(source, count, call->option, call->value, target); break;
        case ROTATE: rotate(target, count, call->option, source, call->length / 2); break;
        case ACTIVATE: activate(target, count, call->option); break;
        case ADD: add(target, source, count); break;
        case ADD_ROWS: add_rows(target, source, call->parameters); break;
        case MULTIPLY: multiply(target, source, count); break;
        case SCALE: scale(target, count, call->value); break;
        case HADAMARD: hadamard(target, count, call->option); break;
        case MAXIMUM: return maximum(target, count);
        case EXPONENTIATE: exponentiate(target, count, call->value, source); break;
        case TO_HALVES: return to_halves(source, count, target);
    }
    return 0;
}
