package dev.pleat.runtime.internal.tokenizer;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.pleat.runtime.internal.regex.Regex;
import dev.pleat.runtime.internal.regex.UnsupportedPattern;
import dev.pleat.runtime.internal.text.Excerpt;
import java.util.ArrayList;
import java.util.List;

/** Builds the normalizer, pre-tokenizer, post-processor and decoder that a tokenizer.json describes. */
final class StepSections {
    private static final int MAX_STEPS = 64;
    static final int MAX_GROWTH = 4096;

    private final Options sections;

    /** How many times longer the steps so far could make a text. A few dozen that each double it would fill memory. */
    private long growth = 1;

    StepSections(JsonObject sections) {
        this.sections = new Options("tokenizer", sections);
    }

    Normalizer normalizer() {
        Normalizer all = Normalizer.NONE;
        for (Options step : steps("normalizer", "normalizers")) {
            all = all.then(
                    switch (step.type()) {
                        case "NFC", "NFD", "NFKC", "NFKD" -> NormalForm.valueOf(step.type());
                        case "BertNormalizer" -> bert(step);
                        case "Lowercase" -> Cleaning.LOWERCASE;
                        case "StripAccents" -> Cleaning.MARKS;
                        case "Strip" -> Normalizer.strip(step.flag("strip_left", true), step.flag("strip_right", true));
                        case "Precompiled" -> characterMap(step);
                        case "Prepend" -> Normalizer.prepend(inserted(step.string("prepend")));
                        case "Replace" -> Normalizer.replace(pattern(step), inserted(step.string("content")));
                        default -> throw step.unsupportedType();
                    });
            step.refuseUnknownKeys();
        }
        return all;
    }

    PreTokenizer preTokenizer() {
        PreTokenizer all = PreTokenizer.NONE;
        for (Options step : steps("pre_tokenizer", "pretokenizers")) {
            all = all.then(
                    switch (step.type()) {
                        case "ByteLevel" -> byteLevel(step);
                        case "Split" -> new Split(pattern(step), behavior(step), step.flag("invert", false));
                        case "WhitespaceSplit" -> Split.AT_SPACES;
                        case "BertPreTokenizer" -> Split.AT_SPACES.then(Split.isolating(Split.PUNCTUATION));
                        case "Digits" ->
                            Split.isolating(Split.DIGIT + (step.flag("individual_digits", false) ? "" : "+"));
                        case "Metaspace" ->
                            PreTokenizer.metaspace(
                                    step.character("replacement"), prepend(step), step.flag("split", true));
                        default -> throw step.unsupportedType();
                    });
            step.refuseUnknownKeys();
        }
        return all;
    }

    PostProcessor postProcessor(int vocabularySize) {
        return new PostProcessor(steps("post_processor", "processors"), vocabularySize);
    }

    Decoder decoder() {
        Decoder all = sections.has("decoder") ? Decoder.VERBATIM : Decoder.SPACED;
        // Steps see single tokens until one fuses them. After that a stream has parts of the text, fit only for Strip.
        boolean fused = false;
        for (Options step : steps("decoder", "decoders")) {
            String type = step.type();
            all = all.then(decoder(step));
            if (!type.equals("Fuse") && fused != type.equals("Strip")) {
                throw Refusal.unsupported(
                        "the decoder " + Excerpt.of(type) + (fused ? " after" : " before") + " tokens are fused");
            }
            fused |= type.equals("Fuse") || type.equals("ByteLevel");
            step.refuseUnknownKeys();
        }
        return all;
    }

    private Decoder decoder(Options step) {
        return switch (step.type()) {
            case "ByteLevel" -> {
                ignoreByteLevelOptions(step);
                yield Decoder.BYTE_LEVEL;
            }
            case "ByteFallback" -> Decoder.BYTE_FALLBACK;
            case "Fuse" -> Decoder.VERBATIM;
            case "WordPiece" -> Decoder.wordPiece(step.string("prefix", "##"), step.flag("cleanup", true));
            case "Replace" -> Decoder.replace(pattern(step), inserted(step.string("content")));
            case "Metaspace" -> {
                step.ignore("split");
                yield Decoder.metaspace(step.character("replacement"), prepend(step) != PreTokenizer.Prepend.NEVER);
            }
            case "Strip" -> {
                if (step.count("stop") != 0) {
                    throw step.unsupportedValue("stop");
                }
                yield Decoder.stripStart(step.character("content"), step.count("start"));
            }
            default -> throw step.unsupportedType();
        };
    }

    /** The steps of a section in order, with each Sequence replaced by what it lists under {@code listKey}. */
    private List<Options> steps(String section, String listKey) {
        List<Options> steps = new ArrayList<>();
        if (sections.has(section)) {
            flatten(section, sections.get(section), listKey, steps);
        }
        return steps;
    }

    private static void flatten(String section, JsonElement element, String listKey, List<Options> steps) {
        Options step = new Options(section, element);
        if (step.type().equals("Sequence")) {
            for (JsonElement member : step.array(listKey)) {
                flatten(section, member, listKey, steps);
            }
            step.refuseUnknownKeys();
        } else if (steps.size() < MAX_STEPS) {
            steps.add(step);
        } else {
            throw Refusal.unsupported("a " + section + " of more than " + MAX_STEPS + " steps");
        }
    }

    private Normalizer bert(Options step) {
        grow(3);
        boolean lowercase = step.flag("lowercase", true);
        return (step.flag("clean_text", true) ? Cleaning.CONTROLS : Normalizer.NONE)
                .then(step.flag("handle_chinese_chars", true) ? Cleaning.IDEOGRAPHS : Normalizer.NONE)
                .then(step.flag("strip_accents", lowercase) ? Cleaning.ACCENTS : Normalizer.NONE)
                .then(lowercase ? Cleaning.LOWERCASE : Normalizer.NONE);
    }

    private Normalizer characterMap(Options step) {
        CharacterMap map = new CharacterMap(step.string("precompiled_charsmap"));
        grow(map.growth());
        return map;
    }

    private PreTokenizer byteLevel(Options step) {
        step.ignore("trim_offsets");
        grow(4);
        boolean prefixed = step.flag("add_prefix_space", true);
        return PreTokenizer.prefix(" ", prefixed ? PreTokenizer.Prepend.ALWAYS : PreTokenizer.Prepend.NEVER)
                .then(step.flag("use_regex", true) ? Split.isolating(Split.GPT2_WORDS) : PreTokenizer.NONE)
                .then(PreTokenizer.BYTES);
    }

    /** Outside the pre-tokenizer, these affect only the offsets of tokens. */
    static void ignoreByteLevelOptions(Options step) {
        step.ignore("add_prefix_space", "trim_offsets", "use_regex");
    }

    private static Regex pattern(Options step) {
        Options pattern = step.object("pattern");
        try {
            Regex regex = pattern.has("Regex")
                    ? Regex.parse(pattern.string("Regex"))
                    : Regex.literal(pattern.string("String"));
            pattern.refuseUnknownKeys();
            return regex;
        } catch (UnsupportedPattern e) {
            throw Refusal.unsupported(String.valueOf(e.getMessage()));
        }
    }

    private static Split.Behavior behavior(Options step) {
        return switch (step.string("behavior")) {
            case "Removed" -> Split.Behavior.REMOVED;
            case "Isolated" -> Split.Behavior.ISOLATED;
            case "MergedWithPrevious" -> Split.Behavior.MERGED_WITH_PREVIOUS;
            case "MergedWithNext" -> Split.Behavior.MERGED_WITH_NEXT;
            case "Contiguous" -> Split.Behavior.CONTIGUOUS;
            default -> throw step.unsupportedValue("behavior");
        };
    }

    private static PreTokenizer.Prepend prepend(Options step) {
        step.ignore("str_rep", "prepend_scheme");
        return switch (step.flag("add_prefix_space", true) ? step.string("prepend_scheme", "always") : "never") {
            case "always" -> PreTokenizer.Prepend.ALWAYS;
            case "first" -> PreTokenizer.Prepend.FIRST;
            case "never" -> PreTokenizer.Prepend.NEVER;
            default -> throw step.unsupportedValue("prepend_scheme");
        };
    }

    private String inserted(String text) {
        grow(Math.max(1, text.length()));
        return text;
    }

    private void grow(int factor) {
        growth *= factor;
        if (growth > MAX_GROWTH) {
            throw Refusal.unsupported("steps that could make a text more than " + MAX_GROWTH + " times longer");
        }
    }
}
