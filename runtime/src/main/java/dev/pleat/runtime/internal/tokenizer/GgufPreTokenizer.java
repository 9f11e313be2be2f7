package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.text.Excerpt;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a value of {@code tokenizer.ggml.pre} stands for. GGUF stores only this name, not the steps.
 *
 * @param patterns applied in turn, each isolating its matches
 * @param ignoreMerges whether a word that is in the vocabulary is taken whole
 * @param addsBos whether a text starts with the BOS token when the file does not say
 */
record GgufPreTokenizer(List<String> patterns, boolean ignoreMerges, boolean addsBos) {
    private static final String CONTRACTION = "(?i:'s|'t|'re|'ve|'m|'ll|'d)";
    private static final String LEAD = "[^\\r\\n\\p{L}\\p{N}]?";
    private static final String UPPER = "[\\p{Lu}\\p{Lt}\\p{Lm}\\p{Lo}\\p{M}]";
    private static final String LOWER = "[\\p{Ll}\\p{Lm}\\p{Lo}\\p{M}]";
    private static final String SPACES = "\\s*[\\r\\n]+|\\s+(?!\\S)|\\s+";
    private static final String SYMBOLS = " ?[^\\s\\p{L}\\p{N}]+[\\r\\n]*";
    private static final String THREE_DIGITS = "\\p{N}{1,3}";

    static GgufPreTokenizer named(@Nullable String name) {
        if (name == null || name.isEmpty() || name.equals("default")) {
            throw Refusal.because("does not say how its BPE tokenizer splits text (tokenizer.ggml.pre is missing or"
                    + " \"default\"), and a guess could give wrong tokens. Convert the model to GGUF again.");
        }
        return switch (name) {
            case "gpt-2", "phi-2", "mpt", "olmo" -> splitting(Split.GPT2_WORDS);
            case "smollm", "starcoder", "refact", "command-r", "codeshell", "exaone" ->
                splitting(Split.DIGIT, Split.GPT2_WORDS);
            case "llama-bpe", "llama3", "llama-v3", "falcon3" ->
                new GgufPreTokenizer(List.of(words(THREE_DIGITS)), true, true);
            case "dbrx", "smaug-bpe" -> splitting(words(THREE_DIGITS));
            case "qwen2", "deepseek-r1-qwen", "stablelm2" -> splitting(words(Split.DIGIT));
            case "qwen35" ->
                splitting(anyOf(
                        CONTRACTION,
                        LEAD + "[\\p{L}\\p{M}]+",
                        Split.DIGIT,
                        " ?[^\\s\\p{L}\\p{M}\\p{N}]+[\\r\\n]*",
                        SPACES));
            case "tekken", "pixtral" -> new GgufPreTokenizer(List.of(casedWords("", Split.DIGIT)), true, true);
            case "gpt-4o", "llama4" -> splitting(casedWords(CONTRACTION + "?", THREE_DIGITS));
            case "falcon" -> splitting("[\\p{P}$+<=>^~|`]+", Split.GPT2_WORDS, "[0-9]{3}");
            default -> throw Refusal.unsupported("the pre-tokenizer " + Excerpt.of(name));
        };
    }

    PreTokenizer steps() {
        PreTokenizer all = PreTokenizer.NONE;
        for (String pattern : patterns) {
            all = all.then(Split.isolating(pattern));
        }
        return all.then(PreTokenizer.BYTES);
    }

    private static GgufPreTokenizer splitting(String... patterns) {
        return new GgufPreTokenizer(List.of(patterns), false, false);
    }

    private static String words(String number) {
        return anyOf(CONTRACTION, LEAD + "\\p{L}+", number, SYMBOLS, SPACES);
    }

    /** As {@link #words}, but a capital after a small letter starts a new word. */
    private static String casedWords(String suffix, String number) {
        return anyOf(
                LEAD + UPPER + "*" + LOWER + "+" + suffix,
                LEAD + UPPER + "+" + LOWER + "*" + suffix,
                number,
                " ?[^\\s\\p{L}\\p{N}]+[\\r\\n/]*",
                SPACES);
    }

    private static String anyOf(String... options) {
        return String.join("|", options);
    }
}
