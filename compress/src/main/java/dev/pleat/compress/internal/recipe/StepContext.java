package dev.pleat.compress.internal.recipe;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Observer;
import dev.pleat.compress.internal.method.Sweep;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What the pipeline lends to a step. Only a {@link CalibratedStep} may calibrate or keep a journal.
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

    /** Measures each layer of an unchanged model, so that a budget can be shared out. The result is by layer name. */
    public Map<String, double[]> survey(Transformer model, Function<Layer, double[]> measure) {
        return part("survey", context -> {
            Map<String, double[]> findings = new LinkedHashMap<>();
            Observer observer = context.brief().observe(model);
            context.progress.expect(model.blocks().size());
            for (int block = 0; block < model.blocks().size(); block++) {
                context.progress.next();
                for (Layer layer : observer.layers(block)) {
                    findings.put(layer.name(), context.journal().numbers(layer.name(), () -> measure.apply(layer)));
                }
            }
            return findings;
        });
    }

    /** With only the first of the calibration text, which is enough to tell the layers apart. */
    public StepContext brief() {
        return on(calibration().limit(SURVEY_TOKENS));
    }

    public StepContext on(Calibration other) {
        return new StepContext(memory, threads, progress, seed, new Data(other, journal()));
    }

    /** The layers of an unchanged model, block by block as they are asked for. */
    public Observer observe(Transformer model) {
        return new Observer(model, calibration(), memory, false);
    }

    public Judge judge(Transformer reference) {
        return new Judge(reference, calibration());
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
