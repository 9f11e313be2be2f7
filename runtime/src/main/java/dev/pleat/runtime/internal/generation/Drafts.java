package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.Draft;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.speculation.DraftSource;
import dev.pleat.runtime.internal.speculation.Drafters;
import dev.pleat.runtime.internal.text.Language;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** One model's part in speculation: it checks the drafts that it is given, and lends a sequence when it drafts itself. */
final class Drafts {
    private static final String SAMPLE = "Two tokenizers agree on 1,234 naïve words, {\"code\": [x_y]},\n\tand 文字 🙂.";

    private final Engine engine;
    private final Language language;

    /** What it read for its last draft, most of which the next turn of a conversation starts with. */
    private final AtomicReference<@Nullable Sequence> spare = new AtomicReference<>();

    Drafts(Engine engine, Language language) {
        this.engine = engine;
        this.language = language;
    }

    /** The drafters for a draft that suits this model, or null if it asks for none. */
    @Nullable
    Drafters check(Draft draft) {
        int blocks = engine.transformer().blocks().size();
        if (draft instanceof DraftSource.Model other) {
            Drafts theirs = EngineModel.of(other.model()).drafts();
            requireSameTokens(theirs);
            return Drafters.model(theirs::lend, theirs::takeBack);
        } else if (draft instanceof DraftSource.SkippedShare share) {
            return Drafters.skipping(share, blocks);
        } else if (draft instanceof DraftSource.SkippedLayers layers) {
            return Drafters.skipping(layers, blocks);
        }
        return draft instanceof DraftSource.PromptLookup ? Drafters.lookup() : null;
    }

    private void requireSameTokens(Drafts other) {
        other.requireOpen();
        boolean same = (language.codec() == null || other.language.codec() == null)
                ? engine.transformer().vocabularySize()
                        == other.engine.transformer().vocabularySize()
                : Arrays.equals(
                        language.requireCodec().encode(SAMPLE),
                        other.language.requireCodec().encode(SAMPLE));
        if (!same) {
            throw new PleatException(other.language.name() + " cannot draft for " + language.name()
                    + ": their tokenizers differ. Use a smaller model of the same family.");
        }
    }

    private void requireOpen() {
        if (engine.isClosed()) {
            throw new PleatException("The draft model " + language.name() + " has been closed.");
        }
    }

    private Sequence lend() {
        requireOpen();
        Sequence sequence = spare.getAndSet(null);
        if (sequence == null) {
            return engine.newSequence();
        }
        sequence.switchTo(engine.variant(null));
        return sequence;
    }

    void releaseSpare() {
        takeBack(null);
    }

    private void takeBack(@Nullable Sequence sequence) {
        Sequence older = spare.getAndSet(sequence);
        if (older != null) {
            older.close();
        }
    }
}
