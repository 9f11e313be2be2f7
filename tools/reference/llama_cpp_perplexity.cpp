// Prints the perplexity that llama.cpp's logits give over the windows that `pleat eval` scores.
// Usage: llama_cpp_perplexity MODEL.gguf TEXT CONTEXT WINDOWS   (llama_cpp_scores.py builds and runs it)

#include <llama.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <string>
#include <thread>
#include <vector>

static int fail(const char *cause) {
    std::fprintf(stderr, "%s\n", cause);
    return 1;
}

static double surprise(const float *logits, int size, llama_token next) {
    double largest = *std::max_element(logits, logits + size);
    double total = 0;
    for (int i = 0; i < size; i++) {
        total += std::exp(logits[i] - largest);
    }
    return largest + std::log(total) - logits[next];
}

int main(int count, char **arguments) {
    if (count != 5) {
        return fail("Usage: llama_cpp_perplexity MODEL.gguf TEXT CONTEXT WINDOWS");
    }
    int length = std::stoi(arguments[3]);
    int windows = std::stoi(arguments[4]);
    llama_backend_init();
    llama_model *model = llama_model_load_from_file(arguments[1], llama_model_default_params());
    if (model == nullptr) {
        return fail("The model cannot be loaded.");
    }
    const llama_vocab *vocabulary = llama_model_get_vocab(model);

    std::ifstream file(arguments[2], std::ios::binary);
    std::string text(std::istreambuf_iterator<char>(file), {});
    std::vector<llama_token> tokens(text.size());
    if (llama_tokenize(vocabulary, text.data(), text.size(), tokens.data(), tokens.size(), false, true) <
        length * windows) {
        return fail("The text is too short.");
    }

    llama_context_params settings = llama_context_default_params();
    settings.n_ctx = settings.n_batch = length;
    settings.n_threads = settings.n_threads_batch = std::thread::hardware_concurrency();
    llama_context *context = llama_init_from_model(model, settings);
    llama_batch batch = llama_batch_init(length, 0, 1);
    double total = 0;
    for (int start = 0; start < length * windows; start += length) {
        batch.n_tokens = length;
        for (int i = 0; i < length; i++) {
            batch.token[i] = tokens[start + i];
            batch.pos[i] = i;
            batch.n_seq_id[i] = 1;
            batch.seq_id[i][0] = 0;
            batch.logits[i] = true;
        }
        llama_memory_clear(llama_get_memory(context), true);
        if (llama_decode(context, batch) != 0) {
            return fail("A window cannot be decoded.");
        }
        for (int i = 1; i < length; i++) {
            total += surprise(llama_get_logits_ith(context, i - 1), llama_vocab_n_tokens(vocabulary), tokens[start + i]);
        }
    }
    std::printf("%.6f\n", std::exp(total / (windows * (length - 1))));
}
