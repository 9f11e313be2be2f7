package dev.pleat.compress.internal.measure;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.loader.LoadOptions;
import dev.pleat.runtime.Comparison;
import dev.pleat.runtime.internal.encoding.Pooler;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.text.Scorer;
import dev.pleat.runtime.internal.tokenizer.Marked;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.IntBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Measures how far a result's predictions have moved from its source's. */
public final class Evaluation {
    private static final Logger LOG = Logger.getLogger("dev.pleat");
    private static final int WINDOW = 512;
    private static final int MOST_TOKENS = 16 * WINDOW;
    private static final int TELLING_RUN = 48;
    private static final int PASSAGE = 48;

    private final Transformer source;
    private final int[] tokens;
    private final int window;
    private final List<Marked> passages;

    /** Tokenizes the text, or the built-in page. */
    public Evaluation(Transformer source, TextCodec codec, @Nullable String text) {
        int[] all = codec.encodeExactly(text == null ? builtInText() : text);
        if (all.length < 2) {
            throw new PleatException("The evaluation text has fewer than two tokens. Give a longer text.");
        }
        this.source = source;
        tokens = Arrays.copyOf(all, Math.min(all.length, MOST_TOKENS));
        window = Math.min(tokens.length, Math.min(WINDOW, source.defaultContextLength()));
        passages = IntStream.range(0, source.isEncoder() ? Math.ceilDiv(tokens.length, PASSAGE) : 0)
                .mapToObj(i -> Arrays.copyOfRange(tokens, i * PASSAGE, Math.min(tokens.length, (i + 1) * PASSAGE)))
                .map(ids -> codec.mark(ids, source.defaultContextLength()))
                .toList();
    }

    /** Warns if a long run of the tokens is also in a calibration window. */
    public void warnOfOverlap(Calibration calibration) {
        Set<IntBuffer> ours = runs(tokens).collect(Collectors.toSet());
        if (calibration.windows().stream().flatMap(Evaluation::runs).anyMatch(ours::contains)) {
            LOG.warning("Some of the evaluation text is in the calibration text, so kl will look better than it is.");
        }
    }

    public int tokens() {
        return tokens.length;
    }

    private static Stream<IntBuffer> runs(int[] ids) {
        return IntStream.rangeClosed(0, ids.length - TELLING_RUN)
                .mapToObj(from -> IntBuffer.wrap(ids, from, TELLING_RUN));
    }

    private static String builtInText() {
        try (InputStream text = Objects.requireNonNull(Evaluation.class.getResourceAsStream("evaluation.txt"))) {
            return new String(text.readAllBytes(), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** A decoder's means over whole windows, or an encoder's over short passages. */
    public Quality measure(Transformer result, LoadOptions options, Progress progress) {
        if (source.isEncoder()) {
            float[][] expected = pooled(source, passages, options);
            float[][] actual = pooled(result, passages, options);
            return new Quality(
                    null,
                    null,
                    IntStream.range(0, actual.length)
                            .mapToDouble(i -> Judge.cosine(expected[i], actual[i], 0, source.width()))
                            .average()
                            .orElseThrow());
        }
        int windows = tokens.length / window;
        progress.expect(windows);
        double divergence = 0;
        double surprise = 0;
        try (Engine reference = engine(source, options);
                Engine compressed = engine(result, options)) {
            for (int i = 0; i < windows; i++) {
                progress.next();
                int[] piece = Arrays.copyOfRange(tokens, i * window, (i + 1) * window);
                Comparison comparison = Scorer.compare(compressed, reference, piece, window);
                divergence += comparison.kl();
                surprise += Math.log(comparison.score().perplexity());
            }
        }
        return new Quality(divergence / windows, Math.exp(surprise / windows), null);
    }

    public static float[][] pooled(Transformer model, List<Marked> passages, LoadOptions options) {
        Device device = Devices.open(options.backend(), options.threads());
        try (Pooler pooler = new Pooler(new Engine(model, device, model.defaultContextLength()))) {
            return pooler.pool(passages);
        }
    }

    private Engine engine(Transformer model, LoadOptions options) {
        return new Engine(model, Devices.open(options.backend(), options.threads()), window);
    }
}
