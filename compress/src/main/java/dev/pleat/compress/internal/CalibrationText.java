package dev.pleat.compress.internal;

import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Windows;
import dev.pleat.compress.internal.measure.Evaluation;
import dev.pleat.compress.internal.storage.Digest;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.pleatfile.PleatFileWriter;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.loader.internal.stored.TokenizerFile;
import dev.pleat.runtime.internal.model.Engine;
import dev.pleat.runtime.internal.model.Transformer;
import dev.pleat.runtime.internal.tokenizer.TextCodec;
import java.util.Arrays;
import java.util.List;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Where a run's calibration tokens come from.
 *
 * @param documents null to have the model write them
 */
public record CalibrationText(
        Settings settings,
        StoredModel source,
        @Nullable TextCodec codec,
        @Nullable List<String> documents) {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    public static CalibrationText of(Settings settings, StoredModel source, @Nullable List<String> documents) {
        TokenizerFile tokenizer = source.text().tokenizer();
        return new CalibrationText(settings, source, tokenizer == null ? null : OpenModel.codec(tokenizer), documents);
    }

    /** Null without a tokenizer. */
    public @Nullable Evaluation evaluation() {
        return codec == null ? null : new Evaluation(source.transformer(), codec, settings.evaluationText);
    }

    public Calibration read(int tokens, Journal journal) {
        Progress progress = Progress.start("calibrate", settings.listener);
        List<int[]> windows = windows(tokens, journal, progress);
        progress.finish();
        return new Calibration(windows, settings.options.backend(), settings.options.threads());
    }

    /** Of the model, the text and whatever else decides a run. */
    public String digest(String rest) {
        Digest digest = new Digest()
                .model(source.transformer())
                .text(PleatFileWriter.prepare(source).header())
                .text(rest + " " + settings.seed)
                .text(CalibrationText.class.getPackage().getImplementationVersion() + " " + (documents == null));
        if (documents != null) {
            documents.forEach(digest::text);
        }
        return digest.finish();
    }

    private List<int[]> windows(int tokens, Journal journal, Progress progress) {
        Transformer model = source.transformer();
        LoadOptions options = settings.options;
        Windows windows = Windows.of(tokens, model, settings.seed);
        if (codec == null) {
            LOG.warning(source.name() + " has no tokenizer, so it is calibrated on random ids"
                    + (documents == null ? "." : ", not on the text."));
            return windows.random(model.vocabularySize());
        }
        if (documents != null) {
            return model.isEncoder() ? windows.sampleClosed(documents, codec) : windows.sample(documents, codec);
        } else if (model.isEncoder()) {
            throw new PleatException(source.name()
                    + " is an encoder, and cannot write its own calibration text. Give some with --calibration.");
        }
        double[] ids = journal.numbers("text-" + tokens, () -> {
            try (Engine engine =
                    new Engine(model, Devices.open(options.backend(), options.threads()), windows.length())) {
                return windows.written(engine, codec, progress).stream()
                        .flatMapToInt(Arrays::stream)
                        .asDoubleStream()
                        .toArray();
            }
        });
        return IntStream.range(0, windows.count())
                .mapToObj(i -> Arrays.stream(ids, i * windows.length(), (i + 1) * windows.length())
                        .mapToInt(id -> (int) id)
                        .toArray())
                .toList();
    }
}
