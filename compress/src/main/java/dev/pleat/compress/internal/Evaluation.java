package dev.pleat.compress.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.StoredModel;
import dev.pleat.loader.internal.TokenizerFile;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.text.Scorer;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Measures how far a result's predictions have moved from its source's. */
final class Evaluation {
    private static final int WINDOW = 512;
    private static final int MOST_TOKENS = 16 * WINDOW;

    private final Transformer source;
    private final int[] tokens;
    private final int window;

    private Evaluation(Transformer source, int[] tokens) {
        this.source = source;
        this.tokens = tokens;
        window = Math.min(tokens.length, Math.min(WINDOW, source.defaultContextLength()));
    }

    /** Tokenizes the text, or the built-in page. Returns null if the model has no tokenizer. */
    static @Nullable Evaluation prepare(StoredModel source, @Nullable String text) {
        TokenizerFile tokenizer = source.text().tokenizer();
        if (tokenizer == null) {
            return null;
        }
        TextCodec codec = OpenModel.codec(tokenizer);
        int[] tokens = codec.encodeExactly(text == null ? builtInText() : text);
        if (tokens.length < 2) {
            throw new PleatException("The evaluation text has fewer than two tokens. Give a longer text.");
        }
        return new Evaluation(source.transformer(), Arrays.copyOf(tokens, Math.min(tokens.length, MOST_TOKENS)));
    }

    private static String builtInText() {
        try (InputStream text = Objects.requireNonNull(Evaluation.class.getResourceAsStream("evaluation.txt"))) {
            return new String(text.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The mean divergence over whole windows, in nats. */
    double kl(Transformer result, LoadOptions options, Progress progress) {
        int windows = tokens.length / window;
        progress.expect(windows);
        double sum = 0;
        try (Engine reference = engine(source, options);
                Engine compressed = engine(result, options)) {
            for (int i = 0; i < windows; i++) {
                progress.next();
                int[] piece = Arrays.copyOfRange(tokens, i * window, (i + 1) * window);
                sum += Scorer.compare(compressed, reference, piece, window).kl();
            }
        }
        return sum / windows;
    }

    private Engine engine(Transformer model, LoadOptions options) {
        return new Engine(model, Devices.open(options.backend(), options.threads()), window);
    }
}
