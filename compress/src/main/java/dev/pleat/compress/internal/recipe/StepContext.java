package dev.pleat.compress.internal.recipe;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Observer;
import dev.pleat.compress.internal.method.Sweep;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * What the pipeline lends to a step. Calibrating and the journal need {@code data}, which a {@link CalibratedStep} always has.
 *
 * @param memory for the matrices of the step's result; it lasts until the file is written
 * @param seed the source of all of the step's randomness
 */
public record StepContext(
        Memory memory,
        int threads,
        Progress progress,
        long seed,
        @Nullable Data data) {
    private static final int SURVEY_TOKENS = 8192;
    private static final int TRIAL_WINDOW = 128;

    /** What a run has if its recipe calibrates. */
    public record Data(Calibration calibration, Journal journal) {}

    public Calibration calibration() {
        return calibrated().calibration();
    }

    public Journal journal() {
        return calibrated().journal();
    }

    /** Replaces each layer of each block in turn, and leaves the token table and the head alone. */
    public Transformer solve(Transformer model, Sweep.Solver solver) {
        return sweep(model).blocks(solver).result();
    }

    /** For more than {@link #solve} does. A step has one sweep, and one more in each {@link #part}. */
    public Sweep sweep(Transformer model) {
        return new Sweep(model, this);
    }

    /**
     * Measures each layer of an unchanged model on {@link #brief} text, so that a budget can be shared out. The result
     * is in the order of {@link Observer#layers()}.
     */
    public List<double[]> survey(Transformer model, Function<Layer, double[]> measure) {
        return eachLayer(
                "survey", model, (journal, layer) -> journal.numbers(layer.name(), () -> measure.apply(layer)));
    }

    /** As {@link #survey}, making the forms that a search will choose among. */
    public List<List<Form>> prepare(Transformer model, int options, BiFunction<Layer, Integer, Form> make) {
        return eachLayer(
                "options",
                model,
                (journal, layer) -> IntStream.range(0, options)
                        .mapToObj(option -> journal.form(layer.name() + "-" + option, () -> make.apply(layer, option)))
                        .toList());
    }

    private <T> List<T> eachLayer(String name, Transformer model, BiFunction<Journal, Layer, T> work) {
        return part(name, context -> {
            List<T> results = new ArrayList<>();
            Observer observer = context.brief().observe(model);
            context.progress.expect(model.blocks().size());
            for (int block = 0; block < model.blocks().size(); block++) {
                context.progress.next();
                observer.layers(block).forEach(layer -> results.add(work.apply(context.journal(), layer)));
            }
            return results;
        });
    }

    /** With only a part of the calibration text, which is enough to tell the layers apart. */
    public StepContext brief() {
        return new StepContext(
                memory, threads, progress, seed, new Data(calibration().limit(SURVEY_TOKENS), journal()));
    }

    /** The layers of an unchanged model, block by block as they are asked for. */
    public Observer observe(Transformer model) {
        return new Observer(model, calibration(), memory, false);
    }

    /** Judges on the starts of as many calibration windows as hold this many tokens. */
    public Judge judge(Transformer reference, int tokens) {
        return new Judge(reference, calibration().shortened(TRIAL_WINDOW).limit(tokens));
    }

    /** Does a part of the step as a stage of its own, with its own progress and journal. The name is a plain word. */
    public <T> T part(String name, Function<StepContext, T> work) {
        Progress part = progress.part(name);
        T result = work.apply(new StepContext(
                memory, threads, part, seed, new Data(calibration(), journal().part(name))));
        part.finish();
        return result;
    }

    private Data calibrated() {
        if (data == null) {
            throw new IllegalStateException("A step that needs data must be a CalibratedStep");
        }
        return data;
    }
}
