package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.Comparison;
import dev.pleat.runtime.Conversation;
import dev.pleat.runtime.ConversationOptions;
import dev.pleat.runtime.Generation;
import dev.pleat.runtime.GenerationOptions;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.Layer;
import dev.pleat.runtime.Message;
import dev.pleat.runtime.Score;
import dev.pleat.runtime.Tokenizer;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Fingerprint;
import dev.pleat.runtime.internal.model.Layers;
import dev.pleat.runtime.internal.text.Language;
import dev.pleat.runtime.internal.text.Scorer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A language model over an engine in this process. */
public final class EngineModel implements LanguageModel {
    private final Engine engine;
    private final Language language;
    private final Memory weights;
    private volatile @Nullable String fingerprint;

    /** Takes over the engine and the memory that holds its weights. */
    public EngineModel(Engine engine, Language language, Memory weights) {
        this.engine = engine;
        this.language = language;
        this.weights = weights;
    }

    /** The engine behind a model, for tools that drive or time its passes. It closes with the model. */
    public static Engine engineOf(LanguageModel model) {
        if (!(model instanceof EngineModel own)) {
            throw new IllegalArgumentException("Only a model that Pleat loaded will do, not a " + model.getClass());
        }
        return own.engine;
    }

    @Override
    public Generation chat(List<Message> messages, GenerationOptions options) {
        engine.requireOpen();
        if (messages.stream().allMatch(message -> message.content().isEmpty())) {
            throw Request.empty();
        }
        return answer(language.chatPrompt(messages, options), false, options);
    }

    @Override
    public Generation complete(String text, GenerationOptions options) {
        Tokenizer tokenizer = tokenizer();
        if (text.isEmpty()) {
            throw Request.empty();
        }
        return answer(tokenizer.encode(text), true, options);
    }

    @Override
    public Generation complete(int[] tokens, GenerationOptions options) {
        return answer(tokens.clone(), true, options);
    }

    private Generation answer(int[] prompt, boolean continuation, GenerationOptions options) {
        Request request = new Request(prompt, continuation, options.orElse(language.defaults()));
        return new Answer(engine, language, request, null);
    }

    @Override
    public Conversation conversation(ConversationOptions options) {
        engine.requireOpen();
        language.requireTemplate();
        return new Chat(this, options);
    }

    @Override
    public Score score(int[] tokens, int window) {
        return Scorer.score(engine, tokens, window);
    }

    @Override
    public Comparison compare(LanguageModel reference, int[] tokens, int window) {
        return Scorer.compare(engine, engineOf(reference), tokens, window);
    }

    @Override
    public String name() {
        return language.name();
    }

    @Override
    public String architecture() {
        return engine.transformer().architecture();
    }

    @Override
    public boolean hasTokenizer() {
        return language.codec() != null;
    }

    @Override
    public Tokenizer tokenizer() {
        engine.requireOpen();
        return language.requireCodec();
    }

    @Override
    public boolean hasChatTemplate() {
        return language.template() != null;
    }

    @Override
    public Backend backend() {
        return engine.device().backend();
    }

    @Override
    public int contextLength() {
        return engine.contextLength();
    }

    @Override
    public long weightBytes() {
        return engine.transformer().weightBytes();
    }

    @Override
    public List<Layer> layers() {
        return Layers.of(engine);
    }

    @Override
    public synchronized void close() {
        try {
            engine.close();
        } finally {
            weights.close();
        }
    }

    @Override
    public String toString() {
        return name() + " on " + backend().id();
    }

    Engine engine() {
        return engine;
    }

    Language language() {
        return language;
    }

    /** Reads every weight, so it waits until it is wanted. */
    String fingerprint() {
        String known = fingerprint;
        if (known == null) {
            known = Fingerprint.of(engine);
            fingerprint = known;
        }
        return known;
    }
}
