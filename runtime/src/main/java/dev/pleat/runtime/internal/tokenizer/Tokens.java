package dev.pleat.runtime.internal.tokenizer;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Every token by id and by spelling: the model's vocabulary, with the added tokens laid over it. */
final class Tokens {
    private final Vocabulary vocabulary;
    private final Map<String, AddedToken> addedByContent = new HashMap<>();
    private final Map<Integer, AddedToken> addedById = new HashMap<>();
    private final Map<Integer, String> decodedAs;
    private final int size;

    /** {@code decodedAs} holds the tokens that reach the decoder in another spelling than their own. */
    Tokens(Vocabulary vocabulary, List<AddedToken> added, Map<Integer, String> decodedAs) {
        this.vocabulary = vocabulary;
        this.decodedAs = decodedAs;
        int limit = vocabulary.size();
        for (AddedToken token : added) {
            addedByContent.put(token.content(), token);
            addedById.put(token.id(), token);
            limit = Math.max(limit, token.id() + 1);
        }
        this.size = limit;
    }

    int size() {
        return size;
    }

    int idOf(String token) {
        AddedToken added = addedByContent.get(token);
        return added == null ? vocabulary.idOf(token) : added.id();
    }

    @Nullable
    String tokenOf(int id) {
        AddedToken added = addedById.get(id);
        return added == null ? vocabulary.tokenOf(id) : added.content();
    }

    @Nullable
    String spellingToDecode(int id) {
        String spelling = decodedAs.get(id);
        return spelling == null ? tokenOf(id) : spelling;
    }

    boolean isSpecial(int id) {
        AddedToken added = addedById.get(id);
        return added != null && added.special();
    }
}
