package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.internal.CalibrationText;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.fit.draft.Examiner;
import dev.pleat.compress.internal.measure.DecodeSpeed;
import dev.pleat.compress.internal.measure.Evaluation;
import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import dev.pleat.loader.internal.stored.Origin;
import dev.pleat.loader.internal.stored.Quantization;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Batch;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Layers;
import dev.pleat.runtime.internal.model.Sequence;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.text.Logits;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Measures a decoder or an encoder. */
final class TransformerExaminer implements Examiner<Transformer> {
    private static final List<String> PROMPTS =
            List.of("The sky is blue because", "To make a good cup of tea, first", "def is_prime(n):");
    private static final List<List<String>> PAIRS = List.of(
            List.of("A cat sleeps on the sofa.", "A kitten is napping on the couch."),
            List.of("The train leaves at noon.", "When does the train depart?"),
            List.of("She plays the cello.", "Copper prices fell again."));
    private static final int EXAMPLE_TOKENS = 24;
    private static final int STEADY_ROUNDS = 20;

    /** Judging, timing and writing examples take as long as reading so many tokens. */
    private static final int OTHER_TOKENS = 12_000;

    private final StoredModel source;
    private final @Nullable TextCodec codec;
    private final @Nullable Evaluation evaluation;
    private final LoadOptions options;
    private final Memory memory;
    private @Nullable Transformer eightBits;
    private double seconds;

    TransformerExaminer(CalibrationText text, Memory memory) {
        this.memory = memory;
        source = text.source();
        codec = text.codec();
        evaluation = text.evaluation();
        options = text.settings().options;
    }

    /** Learns how fast the model runs, and what it is calibrated on. */
    void expect(Effort effort, Calibration calibration) {
        seconds = (OTHER_TOKENS + (evaluation == null ? 0 : 3.0 * evaluation.tokens())) / effort.rate();
        if (evaluation != null) {
            evaluation.warnOfOverlap(calibration);
        }
    }

    @Override
    public String name() {
        return source.name();
    }

    @Override
    public String architecture() {
        return source.transformer().architecture();
    }

    @Override
    public Origin origin() {
        return source.origin();
    }

    @Override
    public boolean predictsTokens() {
        return !source.transformer().isEncoder();
    }

    @Override
    public SafetensorsWriter file(Transformer model, Origin origin) {
        return PleatFileWriter.prepare(new StoredModel(source.name(), model, source.text(), origin, memory));
    }

    @Override
    public long weightBytes(Transformer model) {
        return model.weightBytes();
    }

    @Override
    public Quality quality(Transformer model) {
        return evaluation == null
                ? Quality.UNKNOWN
                : evaluation.measure(model, options, Progress.start("measure", (_, _, _) -> {}));
    }

    @Override
    public Speed speed(Transformer model) {
        if (eightBits == null) {
            eightBits = Quantization.of(8).apply(source.transformer(), memory, options.threads());
        }
        DecodeSpeed speed = DecodeSpeed.of(model, eightBits, options, STEADY_ROUNDS);
        return new Speed(predictsTokens() ? speed.tokensPerSecond() : null, speed.speedup());
    }

    @Override
    public List<dev.pleat.runtime.Layer> layers(Transformer model) {
        try (Engine engine = engine(model)) {
            return Layers.of(engine);
        }
    }

    @Override
    public List<Example> examples(Transformer model) {
        TextCodec text = codec;
        if (text == null) {
            return List.of();
        }
        Transformer original = source.transformer();
        return predictsTokens()
                ? PROMPTS.stream()
                        .map(prompt -> new Example(
                                prompt, continuation(original, text, prompt), continuation(model, text, prompt)))
                        .toList()
                : PAIRS.stream()
                        .map(pair -> new Example(
                                String.join("\n", pair),
                                similarity(original, text, pair),
                                similarity(model, text, pair)))
                        .toList();
    }

    /** The likeliest token each time. */
    private String continuation(Transformer model, TextCodec text, String prompt) {
        int[] start = text.encode(prompt);
        int[] tokens = Arrays.copyOf(start, Math.min(model.defaultContextLength(), start.length + EXAMPLE_TOKENS));
        if (start.length == 0 || start.length >= tokens.length) {
            return "";
        }
        float[] logits = new float[model.vocabularySize()];
        try (Engine engine = engine(model);
                Sequence sequence = engine.newSequence()) {
            for (int next = start.length; next < tokens.length; next++) {
                int read = sequence.length();
                engine.forward(new Batch()
                        .add(
                                sequence,
                                tokens,
                                read,
                                next - read,
                                read == 0 ? Batch.Phase.PROMPT : Batch.Phase.GENERATED,
                                logits));
                tokens[next] = Logits.likeliest(logits);
            }
        }
        return text.decode(Arrays.stream(tokens, start.length, tokens.length)
                .filter(token -> text.tokenOf(token) != null)
                .toArray());
    }

    private String similarity(Transformer model, TextCodec text, List<String> pair) {
        float[][] vectors = Evaluation.pooled(
                model,
                pair.stream()
                        .map(sentence -> text.encode(sentence, model.defaultContextLength()))
                        .toList(),
                options);
        return String.format(Locale.ROOT, "cosine %.3f", Judge.cosine(vectors[0], vectors[1], 0, model.width()));
    }

    private Engine engine(Transformer model) {
        return new Engine(
                model, Devices.open(options.backend(), options.threads()), Math.min(512, model.defaultContextLength()));
    }

    @Override
    public double seconds() {
        return seconds;
    }
}
