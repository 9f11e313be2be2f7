package dev.pleat.loader.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.safetensors.FileFailure;
import dev.pleat.runtime.LanguageModel;
import dev.pleat.runtime.internal.generation.EngineModel;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.template.ChatTemplate;
import dev.pleat.runtime.internal.text.Language;
import dev.pleat.runtime.internal.tokenizer.GgufVocabulary;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Reader;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A model on its device. Its tokenizer has not been read, so this is all that a tool which works in ids needs. */
public final class OpenModel implements AutoCloseable {
    private final StoredModel stored;
    private final Engine engine;
    private final @Nullable ChatTemplate templateOverride;

    private OpenModel(StoredModel stored, Engine engine, @Nullable ChatTemplate templateOverride) {
        this.stored = stored;
        this.engine = engine;
        this.templateOverride = templateOverride;
    }

    /** Opens a path or a hub id. */
    public static OpenModel open(String model, LoadOptions options) {
        return open(read -> ModelSource.read(model, read, options.downloadListener()), options);
    }

    /** Checks the options before {@code reader} is asked for anything, since reading may mean a long download. */
    public static OpenModel open(Function<ReadOptions, StoredModel> reader, LoadOptions options) {
        Devices.warmUp(options.backend(), options.threads());
        ChatTemplate override = options.chatTemplate()
                .map(source -> ChatTemplate.parse("the load options", source))
                .orElse(null);
        StoredModel stored = reader.apply(
                new ReadOptions(options.threads(), options.quantize().orElse(0), options.verifyChecksums()));
        try {
            return new OpenModel(stored, engine(stored.transformer(), options), override);
        } catch (RuntimeException | Error e) {
            stored.close();
            throw e;
        }
    }

    private static Engine engine(Transformer transformer, LoadOptions options) {
        Device device = Devices.open(options.backend(), options.threads());
        try {
            return new Engine(transformer, device, options.contextLength().orElse(transformer.defaultContextLength()));
        } catch (RuntimeException | Error e) {
            device.close();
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
            TextParts text = stored.text();
            Language language = new Language(
                    stored.name(),
                    text.tokenizer() == null ? null : codec(text.tokenizer()),
                    template(),
                    text.specialTokens(),
                    text.stopTokens(),
                    text.defaults());
            return new EngineModel(engine, language, stored.memory());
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
