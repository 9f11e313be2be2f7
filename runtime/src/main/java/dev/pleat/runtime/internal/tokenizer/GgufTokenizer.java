package dev.pleat.runtime.internal.tokenizer;

import dev.pleat.runtime.internal.regex.Regex;
import dev.pleat.runtime.internal.text.Excerpt;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Builds the tokenizer of a GGUF vocabulary, filling in what the file leaves unsaid as llama.cpp does. */
final class GgufTokenizer {
    // Values of tokenizer.ggml.token_type.
    private static final int NORMAL = 1;
    private static final int UNKNOWN = 2;
    private static final int CONTROL = 3;
    private static final int USER_DEFINED = 4;
    private static final int UNUSED = 5;

    private static final String SPACE_MARKER = "▁";

    /** Markers that older converters left typed as ordinary tokens. */
    private static final List<String> END_MARKERS =
            List.of("<|endoftext|>", "<|end_of_text|>", "<|eot_id|>", "<|im_end|>", "<|end|>", "<end_of_turn>");

    private static final List<String> PHI3_MARKERS = List.of("<|assistant|>", "<|placeholder1|>", "<|end|>");
    private static final List<String> PHI3_KEEPS_SPACE = List.of("<unk>", "<s>", "<|endoftext|>");

    private final GgufVocabulary source;
    private final Vocabulary vocabulary;
    private final int[] types;

    GgufTokenizer(GgufVocabulary source) {
        this.source = source;
        Vocabulary.Builder builder = new Vocabulary.Builder();
        int count = 0;
        for (String token : source.tokens()) {
            builder.add(token, count++);
        }
        vocabulary = builder.build();
        types = Arrays.copyOf(source.types(), count);
        if (source.types().length == 0) {
            Arrays.fill(types, NORMAL);
        } else {
            requireOnePerToken("token types", source.types().length);
        }
        for (String marker : END_MARKERS) {
            if (vocabulary.idOf(marker) >= 0) {
                types[vocabulary.idOf(marker)] = CONTROL;
            }
        }
    }

    TextCodec build() {
        return switch (source.model()) {
            case "gpt2" -> byteLevel(GgufPreTokenizer.named(source.pre()));
            case "llama" -> sentencePiece();
            case "bert" -> throw Refusal.unsupported("the tokenizer model \"bert\" (WordPiece)");
            case "t5" -> throw Refusal.unsupported("the tokenizer model \"t5\" (Unigram)");
            default -> throw Refusal.unsupported("the tokenizer model " + Excerpt.of(source.model()));
        };
    }

    private TextCodec byteLevel(GgufPreTokenizer pre) {
        if (source.merges().isEmpty()) {
            throw Refusal.damaged("its BPE vocabulary has no merges");
        }
        MergeTable.Builder merges = new MergeTable.Builder(vocabulary);
        for (String merge : source.merges()) {
            MergeTable.split(merge, merges::add);
        }
        WordModel model = new RankedBpe(vocabulary, merges.build(), null, null, false, pre.ignoreMerges());
        List<AddedToken> added = addedTokens(false);
        Map<Integer, String> decodedAs = unusedTokens();
        for (AddedToken token : added) { // These are stored as plain text, unlike the rest.
            decodedAs.put(token.id(), ByteAlphabet.encode(token.content()));
        }
        return new TextCodec(
                new Tokens(vocabulary, added, decodedAs),
                new Encoder(added, Normalizer.NONE, pre.steps(), model),
                template(pre.addsBos(), source.bosId(), source.eosId()),
                null,
                Decoder.BYTE_LEVEL);
    }

    private TextCodec sentencePiece() {
        if (source.pre() != null && !source.pre().isEmpty() && !source.pre().equals("default")) {
            throw Refusal.unsupported("the pre-tokenizer " + Excerpt.of(source.pre()) + " with SentencePiece");
        }
        requireOnePerToken("scores", source.scores().length);
        int unknownId = requireToken("unknown", idOr(source.unknownId(), 0));
        WordModel model = new ScoredBpe(vocabulary, source.scores().clone(), new ByteTokens(vocabulary), unknownId);
        boolean prefixed = flagOr(source.addSpacePrefix(), true);
        Normalizer normalizer =
                Normalizer.prepend(prefixed ? " " : "").then(Normalizer.replace(Regex.literal(" "), SPACE_MARKER));
        Decoder decoder = Decoder.replace(Regex.literal(SPACE_MARKER), " ")
                .then(Decoder.BYTE_FALLBACK)
                .then(Decoder.stripStart(" ", prefixed ? 1 : 0));
        // Phi-3's markers swallow the white space after them. GGUF has no field for that, so go by its markers.
        List<AddedToken> added = addedTokens(PHI3_MARKERS.stream().allMatch(marker -> vocabulary.idOf(marker) >= 0));
        return new TextCodec(
                new Tokens(vocabulary, added, unusedTokens()),
                new Encoder(added, normalizer, PreTokenizer.NONE, model),
                template(true, idOr(source.bosId(), 1), idOr(source.eosId(), 2)),
                null,
                decoder);
    }

    private List<AddedToken> addedTokens(boolean isPhi3) {
        List<AddedToken> added = new ArrayList<>();
        for (int id = 0; id < types.length; id++) {
            boolean special = types[id] == CONTROL || types[id] == UNKNOWN;
            if (special || types[id] == USER_DEFINED) {
                String token = source.tokens().get(id);
                boolean stripsRight = isPhi3 && !PHI3_KEEPS_SPACE.contains(token);
                added.add(new AddedToken(id, token, special, false, false, false, stripsRight));
            }
        }
        return added;
    }

    /** Converters pad the vocabulary to the size of the embedding table with tokens that have no text. */
    private Map<Integer, String> unusedTokens() {
        Map<Integer, String> decodedAs = new HashMap<>();
        for (int id = 0; id < types.length; id++) {
            if (types[id] == UNUSED) {
                decodedAs.put(id, "");
            }
        }
        return decodedAs;
    }

    private Template template(boolean addsBosByDefault, int bosId, int eosId) {
        return new Template(
                flagOr(source.addBos(), addsBosByDefault) ? new int[] {requireToken("BOS", bosId)} : new int[0],
                flagOr(source.addEos(), false) ? new int[] {requireToken("EOS", eosId)} : new int[0]);
    }

    private int requireToken(String role, int id) {
        if (id < 0 || id >= vocabulary.size()) {
            throw Refusal.damaged(
                    "its " + role + " token is " + (id < 0 ? "not named" : id + ", beyond the vocabulary"));
        }
        return id;
    }

    private void requireOnePerToken(String what, int count) {
        if (count != vocabulary.size()) {
            throw Refusal.damaged("it has " + vocabulary.size() + " tokens but " + count + " " + what);
        }
    }

    private static int idOr(int id, int otherwise) {
        return id < 0 ? otherwise : id;
    }

    private static boolean flagOr(@Nullable Boolean flag, boolean otherwise) {
        return flag == null ? otherwise : flag;
    }
}
