package dev.pleat.loader.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.device.CacheEncoding;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.adapter.AdapterFolder;
import dev.pleat.loader.internal.adapter.PeftAdapters;
import dev.pleat.loader.internal.family.Dropped;
import dev.pleat.loader.internal.file.FileFailure;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.ReadOptions;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TextParts;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.TextEncoder;
import dev.pleat.runtime.internal.batching.Limits;
import dev.pleat.runtime.internal.encoding.EngineEncoder;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.placement.Placement;
import dev.pleat.runtime.internal.template.ChatTemplate;
import dev.pleat.runtime.internal.text.Language;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A model on its device. Its tokenizer has not been read, so this is all that a tool which works in ids needs. */
public final class OpenModel implements AutoCloseable {
    private final StoredModel stored;
    private final Engine engine;
    private final LoadOptions options;
    private final @Nullable ChatTemplate templateOverride;

    private OpenModel(StoredModel stored, Engine engine, LoadOptions options, @Nullable ChatTemplate templateOverride) {
        this.stored = stored;
        this.engine = engine;
        this.options = options;
        this.templateOverride = templateOverride;
    }

    /** Opens a path or a hub id. */
    public static OpenModel open(String model, LoadOptions options) {
        return open(read -> ModelSource.read(model, read, options.downloadListener()), options);
    }

    /** Checks the options before {@code reader} is asked for anything, since reading may mean a long download. */
    public static OpenModel open(Function<ReadOptions, StoredModel> reader, LoadOptions options) {
        Placement placement = new Placement(
                options.backend(),
                options.threads(),
                CacheEncoding.ofBits(options.cacheBits()),
                options.gpu().orElse(""),
                options.gpuLayers().orElse(Placement.FITTING));
        ChatTemplate override = options.chatTemplate()
                .map(source -> ChatTemplate.parse("the load options", source))
                .orElse(null);
        AdapterFolder adapter = locate(options.adapter(), options);
        StoredModel stored = read(reader, options);
        try {
            return new OpenModel(stored, engine(stored, placement, adapter, options), options, override);
        } catch (RuntimeException | Error e) {
            stored.close();
            throw e;
        }
    }

    /** The weights of a path or a hub id as the options have them: dropped from, cut, merged with and quantized. */
    public static StoredModel read(String model, LoadOptions options) {
        return read(read -> ModelSource.read(model, read, options.downloadListener()), options);
    }

    /** As {@link #read(String, LoadOptions)}, into memory that the caller opens. */
    public static StoredModel read(String model, LoadOptions options, Supplier<Memory> memory) {
        return read(read -> ModelSource.read(model, read.into(memory), options.downloadListener()), options);
    }

    private static StoredModel read(Function<ReadOptions, StoredModel> reader, LoadOptions options) {
        DropList drops = options.dropList().map(DropList::read).orElse(null);
        AdapterFolder merged = locate(options.mergedAdapter(), options);
        int bits = options.quantize().orElse(Quantization.KEEP);
        // An update is mostly smaller than a quantized weight's step, so it is added before the weight is rounded.
        StoredModel stored = reader.apply(new ReadOptions(
                options.threads(),
                merged == null ? bits : Quantization.KEEP,
                options.verifyChecksums(),
                drops == null ? Dropped.NOTHING : drops.dropped()));
        boolean kept = false;
        try {
            if (drops != null) {
                drops.requireFits(stored);
            }
            if (stored.transformer().isEncoder()
                    && (merged != null || options.adapter().isPresent())) {
                throw new PleatException(stored.name()
                        + " is an encoder, and adapters are only for language models. Merge it with PEFT first.");
            }
            StoredModel sized = options.removed() == 0 ? stored : stored.cut(options.removed());
            kept = merged == null;
            return merged == null ? sized : merged.mergeInto(sized, Quantization.of(bits), options.threads());
        } finally {
            if (!kept) {
                stored.close();
            }
        }
    }

    private static @Nullable AdapterFolder locate(Optional<String> adapter, LoadOptions options) {
        return adapter.map(name -> AdapterFolder.locate(name, options.downloadListener()))
                .orElse(null);
    }

    private static Engine engine(
            StoredModel stored, Placement placement, @Nullable AdapterFolder adapter, LoadOptions options) {
        Transformer transformer = stored.transformer();
        Engine engine = placement.open(transformer, options.contextLength().orElse(transformer.defaultContextLength()));
        try {
            if (adapter != null) {
                engine.useByDefault(adapter.attachTo(engine, stored.origin(), options.threads()));
            }
            return engine;
        } catch (RuntimeException | Error e) {
            engine.close();
            throw e;
        }
    }

    public StoredModel stored() {
        return stored;
    }

    public Engine engine() {
        return engine;
    }

    /** Reads the tokenizer. The result takes this model over, and a failure closes it. */
    public LanguageModel toLanguageModel() {
        try {
            if (engine.transformer().isEncoder()) {
                throw new PleatException(
                        stored.name() + " is an encoder, which writes no text. Use pleat embed, or Pleat.textEncoder.");
            } else if (!engine.transformer().isCausal()) {
                throw new PleatException(
                        stored.name() + " has attention that is not causal, and no readout to make it an encoder.");
            }
            engine.prepare();
            TextParts text = stored.text();
            Language language = new Language(
                    stored.name(),
                    text.tokenizer() == null ? null : codec(text.tokenizer()),
                    template(),
                    text.specialTokens(),
                    text.stopTokens(),
                    text.defaults());
            return new EngineModel(
                    engine, language, stored.memory(), new PeftAdapters(stored.origin(), options), limits());
        } catch (RuntimeException | Error e) {
            close();
            throw e;
        }
    }

    /** A GPU's memory is scarce, and its caches copy what a processor's share. */
    private Limits limits() {
        long usual = engine.device().backend() == Backend.GPU ? 0 : Limits.DEFAULTS.prefixBytes();
        return new Limits(
                options.maxBatch(),
                options.cacheBytes().orElse(0),
                options.prefixCacheBytes().orElse(usual));
    }

    /** As {@link #toLanguageModel}, for an encoder. */
    public TextEncoder toTextEncoder() {
        try {
            TokenizerFile tokenizer = stored.text().tokenizer();
            if (!engine.transformer().isEncoder()) {
                throw new PleatException(
                        stored.name()
                                + " writes text, and is no encoder. For embeddings, use a model such as sentence-transformers/all-MiniLM-L6-v2.");
            } else if (tokenizer == null) {
                throw new PleatException(stored.name() + " has no tokenizer. Use a copy of the model that has one.");
            }
            engine.prepare();
            return new EngineEncoder(stored.name(), engine, codec(tokenizer), stored.memory());
        } catch (RuntimeException | Error e) {
            close();
            throw e;
        }
    }

    /** Parses a tokenizer, which must be done before its model closes. */
    public static TextCodec codec(TokenizerFile file) {
        try (Reader json = new InputStreamReader(file.content().open(), UTF_8.newDecoder())) {
            return switch (file.format()) {
                case TOKENIZER_JSON -> TextCodec.fromTokenizerJson(file.name(), json);
                case GGUF_VOCABULARY -> TextCodec.fromGguf(file.name(), GgufVocabulary.read(file.name(), json));
            };
        } catch (IOException e) {
            throw FileFailure.reading(file.name(), e);
        }
    }

    /** A template that does not parse fails each chat, and leaves the model free to complete text. */
    private @Nullable Supplier<ChatTemplate> template() {
        String source = stored.text().chatTemplate();
        if (templateOverride != null) {
            return () -> templateOverride;
        } else if (source == null) {
            return null;
        }
        try {
            ChatTemplate template = ChatTemplate.parse(stored.name(), source);
            return () -> template;
        } catch (PleatException failure) {
            return () -> {
                throw new PleatException(String.valueOf(failure.getMessage()), failure);
            };
        }
    }

    @Override
    public void close() {
        try {
            engine.close();
        } finally {
            stored.close();
        }
    }
}
