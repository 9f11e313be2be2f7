package dev.pleat.runtime.internal.tokenizer;

import java.util.List;
import java.util.function.Consumer;

/** The way from text to ids: added tokens, normalizer, normalized added tokens, pre-tokenizer, word model. */
final class Encoder {
    private final AddedTokenFinder verbatimTokens;
    private final Normalizer normalizer;
    private final AddedTokenFinder normalizedTokens;
    private final PreTokenizer preTokenizer;
    private final WordModel model;

    Encoder(List<AddedToken> added, Normalizer normalizer, PreTokenizer preTokenizer, WordModel model) {
        this.verbatimTokens = new AddedTokenFinder(added, token -> token.normalized() ? "" : token.content());
        this.normalizer = normalizer;
        this.normalizedTokens =
                new AddedTokenFinder(added, token -> token.normalized() ? normalizer.apply(token.content()) : "");
        this.preTokenizer = preTokenizer;
        this.model = model;
    }

    int[] encode(String text) {
        IntList ids = new IntList();
        Consumer<String> words = model.encoderInto(ids);
        PreTokenizer.Pieces normalized = preTokenizer.feeding((word, atStart) -> words.accept(word));
        verbatimTokens.split(
                text,
                true,
                ids,
                (raw, atStart) -> normalizedTokens.split(normalizer.apply(raw), atStart, ids, normalized));
        return ids.toArray();
    }
}
