package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.FitResult;
import dev.pleat.compress.internal.CalibrationText;
import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.fit.draft.Subject;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Request;
import dev.pleat.compress.internal.fit.search.Fitting;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.compress.internal.storage.SpillingMemory;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.internal.OpenModel;
import dev.pleat.loader.internal.stored.StoredModel;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.logging.Logger;

/** Reads a decoder or an encoder, and its text, for a {@link Fitting}. */
public final class TransformerFit {
    private TransformerFit() {}

    public static FitResult run(Request request, SpillingMemory memory) {
        Settings settings = request.settings();

        List<String> documents = settings.readDocuments();
        try (StoredModel read = OpenModel.read(settings.model, settings.options, memory::lend)) {
            StoredModel source = filled(read, memory);
            Menu menu = TransformerMenu.of(source);
            CalibrationText text = CalibrationText.of(settings, source, documents);
            TransformerExaminer examiner = new TransformerExaminer(text, memory);
            Function<Journal, Subject<Transformer>> subjects = journal -> {
                Effort effort = Effort.of(request, source.transformer(), journal);
                Calibration calibration = text.read(effort.allTokens(), journal);
                examiner.expect(effort, calibration);
                return new TransformerSubject(
                        menu, source.transformer(), calibration, effort, settings, journal, memory);
            };
            return new Fitting<>(request, menu, examiner, subjects, memory)
                    .run(() -> text.digest("fit " + settings.evaluationText));
        }
    }

    /** The model with its sparse matrices stored densely, as every format starts from them. */
    private static StoredModel filled(StoredModel source, Memory memory) {
        Transformer model = source.transformer();
        Map<Packed, Packed> filled = new HashMap<>();
        UnaryOperator<Packed> fill = stored -> !stored.isSparse()
                ? stored
                : filled.computeIfAbsent(stored, _ -> {
                    Encoding floats = stored.encoding().dense() instanceof FloatEncoding own ? own : FloatEncoding.F32;
                    return Packed.fromValues(
                            memory,
                            new Packed.Shape(
                                    stored.rows(),
                                    stored.columns(),
                                    floats,
                                    stored.shape().layout()),
                            Parallel.threads(),
                            stored::reader);
                });
        Transformer dense = model.withEmbedding(model.embedding()
                        .withTokens(fill.apply(model.embedding().tokens())))
                .mapLinears((_, linear) -> linear.withForm(linear.form().map(fill)));
        if (!filled.isEmpty()) {
            Logger.getLogger("dev.pleat")
                    .warning(
                            source.name()
                                    + " is sparse, and fit does not keep its zeros. Start from the dense model if there is one.");
        }
        return new StoredModel(source.name(), dense, source.text(), source.origin(), source.memory(), source.sizes());
    }
}
