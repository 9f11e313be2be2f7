package dev.pleat.runtime.internal.generation;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.Adapter;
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
import dev.pleat.runtime.Workload;
import dev.pleat.runtime.internal.batching.Limits;
import dev.pleat.runtime.internal.batching.Scheduler;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Layers;
import dev.pleat.runtime.internal.model.Variant;
import dev.pleat.runtime.internal.text.Language;
import dev.pleat.runtime.internal.text.Scorer;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.WeakHashMap;

/** A language model over an engine in this process. */
public final class EngineModel implements LanguageModel {
    private final Engine engine;
    private final Language language;
    private final Memory weights;
    private final AdapterSource adapters;
    private final Drafts drafts;
    private final Prompter prompter;
    private final Scheduler scheduler;
    private final Set<Chat> chats = Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

    /** Takes over the engine and the memory that holds its weights. */
    public EngineModel(Engine engine, Language language, Memory weights, AdapterSource adapters, Limits limits) {
        this.engine = engine;
        this.language = language;
        this.weights = weights;
        this.adapters = adapters;
        drafts = new Drafts(engine, language);
        prompter = new Prompter(language);
        scheduler = new Scheduler(engine, limits, this::releaseIdle);
    }

    /** The engine behind a model, for tools that drive or time its passes. It closes with the model. */
    public static Engine engineOf(LanguageModel model) {
        return of(model).engine;
    }

    static EngineModel of(LanguageModel model) {
        if (!(model instanceof EngineModel own)) {
            throw new IllegalArgumentException("Only a model that Pleat loaded will do, not a " + model.getClass());
        }
        return own;
    }

    @Override
    public Generation chat(List<Message> messages, GenerationOptions options) {
        engine.requireOpen();
        if (Request.saysNothing(messages)) {
            throw Request.empty();
        }
        return answer(prompter.chatPrompt(messages, options), false, options);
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
        return new Answer(this, request(prompt, continuation, options.orElse(language.defaults())), null);
    }

    /** @param options complete with the model's defaults */
    Request request(int[] prompt, boolean continuation, GenerationOptions options) {
        return new Request(
                prompt,
                continuation,
                options,
                drafts.check(options.draft()),
                prompter.structure(options, !continuation));
    }

    @Override
    public Conversation conversation(ConversationOptions options) {
        engine.requireOpen();
        language.requireTemplate();
        Chat chat = new Chat(this, options);
        chats.add(chat);
        return chat;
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
    public Score score(int[] tokens, int window, Adapter adapter) {
        return Scorer.score(engine.variant(Objects.requireNonNull(adapter, "adapter")), tokens, window);
    }

    @Override
    public Comparison compare(LanguageModel reference, int[] tokens, int window, Adapter adapter) {
        Variant variant = engine.variant(Objects.requireNonNull(adapter, "adapter"));
        return Scorer.compare(variant, engineOf(reference), tokens, window);
    }

    @Override
    public Adapter loadAdapter(String adapter) {
        engine.requireOpen();
        return attach(adapters.locate(adapter));
    }

    @Override
    public Adapter loadAdapter(Path folder) {
        return attach(adapters.at(folder));
    }

    /** Reading an adapter may read the model's weights, so closing waits for it. */
    private synchronized Adapter attach(AdapterSource.Found adapter) {
        return adapter.attachTo(engine);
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
    public Workload workload() {
        return scheduler.workload();
    }

    @Override
    public long releaseCaches() {
        scheduler.releaseCaches(); // first, since it ends the replies that were cancelled
        releaseIdle();
        return engine.trim();
    }

    private void releaseIdle() {
        for (Chat chat : chats.toArray(new Chat[0])) {
            chat.releaseCache();
        }
        drafts.releaseSpare();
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

    Scheduler scheduler() {
        return scheduler;
    }

    Prompter prompter() {
        return prompter;
    }

    Drafts drafts() {
        return drafts;
    }

    Language language() {
        return language;
    }
}
