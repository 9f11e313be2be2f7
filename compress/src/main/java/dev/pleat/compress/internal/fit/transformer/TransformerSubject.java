package dev.pleat.compress.internal.fit.transformer;

import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.Settings;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.algebra.Ranking;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.calibration.Inputs;
import dev.pleat.compress.internal.calibration.Judge;
import dev.pleat.compress.internal.fit.draft.Fitted;
import dev.pleat.compress.internal.fit.draft.Fitter;
import dev.pleat.compress.internal.fit.draft.Statistics;
import dev.pleat.compress.internal.fit.draft.Subject;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.method.Layer;
import dev.pleat.compress.internal.method.Observer;
import dev.pleat.compress.internal.method.Sweep;
import dev.pleat.compress.internal.recipe.StepContext;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.runtime.internal.form.Form;
import dev.pleat.runtime.internal.model.Block;
import dev.pleat.runtime.internal.model.Transformer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.logging.Logger;
import java.util.stream.IntStream;

/** A decoder or an encoder with its calibration text. */
final class TransformerSubject implements Subject<Transformer> {
    private static final int JUDGED_WINDOW = 256;

    private final Menu menu;
    private final Transformer source;
    private final Effort effort;
    private final Settings settings;
    private final Journal journal;
    private final Memory memory;
    private final Calibration training;
    private final Calibration judged;
    private final Judge judge;
    private final Observer observer;
    private final Structures structures;
    private final int surveyTokens;
    private int[] likeliest = {};

    TransformerSubject(
            Menu menu,
            Transformer source,
            Calibration calibration,
            Effort effort,
            Settings settings,
            Journal journal,
            Memory memory) {
        this.menu = menu;
        this.source = source;
        this.effort = effort;
        this.settings = settings;
        this.memory = memory;
        int windows = calibration.windows().size();
        Function<Boolean, Calibration> part = held -> windows == 1
                ? calibration
                : calibration.select(IntStream.range(0, windows)
                        .filter(i -> (i % Effort.HELD_OUT == 1) == held)
                        .toArray());
        if (windows == 1) {
            Logger.getLogger("dev.pleat")
                    .warning(
                            "With so little text, the model is judged on what it is fitted to, and will lose more on other text. Give more.");
        }
        training = part.apply(false);
        judged = part.apply(true).shortened(JUDGED_WINDOW);
        judge = new Judge(source, judged);
        this.journal = journal.part("fit-" + training.tokens());
        Calibration survey = training.limit(effort.surveyTokens());
        surveyTokens = survey.tokens();
        observer = new Observer(source, survey, memory, true);
        structures = new Structures(source, memory, this::innerGram);
    }

    @Override
    public Transformer source() {
        return source;
    }

    @Override
    public List<Packed> matrices(Variant variant) {
        return structures.matrices(variant);
    }

    @Override
    public Statistics inputs(Variant variant, Site site) {
        return statistics(gram(variant, site), surveyTokens, site);
    }

    private Statistics statistics(Matrix gram, int tokens, Site site) {
        Statistics statistics = new Statistics(gram, tokens, site);
        if (site.refinedProbes().isEmpty()) {
            return statistics;
        }
        if (likeliest.length == 0) {
            Calibration varied = training.shortened(JUDGED_WINDOW / 2).limit(surveyTokens);
            likeliest = Ranking.descending(
                    journal.numbers("logit-weights", () -> new Judge(source, varied).logitWeights()));
        }
        return statistics.ranking(likeliest);
    }

    private Matrix innerGram(int unit) {
        Variant plain = menu.units().get(unit).getFirst();
        return gram(plain, plain.sites().getLast());
    }

    private Matrix gram(Variant variant, Site site) {
        return journal.gram("gram-" + variant.key() + "-" + site.inputs(), () -> {
            Packed stored = matrices(variant).get(variant.sites().indexOf(site));
            // With the source's own embedding, its hidden states serve every variant of the head too.
            Transformer model = structures.place(source, variant).withEmbedding(source.embedding());
            return observer.layers(model, structures.depth(variant)).stream()
                    .filter(layer -> layer.stored().equals(stored))
                    .findFirst()
                    .orElseThrow()
                    .inputs()
                    .gram();
        });
    }

    @Override
    public Transformer with(Transformer model, Variant variant, List<Fitted> fitted) {
        Transformer placed = structures.place(model, variant);
        if (!variant.sublayer()) {
            placed = placed.withEmbedding(
                    placed.embedding().withTokens(fitted.getFirst().first()));
        }
        List<Packed> stored = matrices(variant);
        String prefix = variant.sublayer() ? variant.unitName() + "." : "head";
        return placed.mapLinears((name, linear) -> {
            for (int i = 0; i < stored.size() && name.startsWith(prefix); i++) {
                linear = fitted.get(i).replace(stored.get(i), linear);
            }
            return linear;
        });
    }

    @Override
    public int samples() {
        return judge.windows();
    }

    @Override
    public int probeSamples() {
        long sites = menu.units().stream()
                .mapToLong(unit -> unit.getFirst().sites().size())
                .sum();
        return Math.clamp(effort.probeTokens(sites) / judged.window(), 1, Math.ceilDiv(samples(), 4));
    }

    @Override
    public double loss(Transformer model, int... samples) {
        return judge.kl(model, samples);
    }

    @Override
    public int calibrationTokens() {
        return training.tokens();
    }

    @Override
    public double refitSeconds() {
        return effort.refitSeconds();
    }

    @Override
    public Transformer refit(Plan plan, Transformer draft, Deadline deadline) {
        Transformer floats = source;
        Map<Packed, Function<Layer, Form>> solvers = new HashMap<>();
        for (Plan.Choice choice : plan.choices()) {
            floats = structures.place(floats, choice.variant());
            for (int i = 0; i < choice.formats().size(); i++) {
                Site site = choice.variant().sites().get(i);
                Format format = choice.formats().get(i);
                solvers.put(
                        matrices(choice.variant()).get(i),
                        layer -> format instanceof Format.Stored ? layer.unchanged() : refit(layer, site, format));
            }
        }
        Sweep.Solver solver = layer -> {
            if (deadline.hasPassed()) {
                throw new OutOfTime();
            }
            return solvers.getOrDefault(layer.stored(), Layer::unchanged).apply(layer);
        };
        Progress progress = Progress.start("refit", settings.listener);
        Sweep sweep = new StepContext(
                        memory,
                        Parallel.threads(),
                        progress,
                        settings.seed,
                        new StepContext.Data(training, journal.part("refit-" + plan.digest())))
                .sweep(floats)
                .tempered()
                .table(draft.embedding().tokens());
        try {
            sweep.blocks(solver);
            return TransformerMenu.ends(floats).size() > 1
                    ? sweep.head(solver).result()
                    : draft.withBlocks(sweep.result().blocks());
        } catch (OutOfTime _) {
            List<Block> undone = floats.blocks();
            List<Block> swept = sweep.result().blocks();
            return draft.withBlocks(IntStream.range(0, swept.size())
                    .mapToObj(i -> (swept.get(i).equals(undone.get(i)) ? draft.blocks() : swept).get(i))
                    .toList());
        } finally {
            progress.finish();
        }
    }

    private Form refit(Layer layer, Site site, Format format) {
        Layer.Rows target = layer.corrected();
        Inputs read = layer.inputs();
        Statistics inputs =
                read.shared(Statistics.class, Statistics.class, () -> statistics(read.gram(), read.tokens(), site));
        return new Fitter(layer.stored(), inputs, memory).make(format, target).form();
    }

    /** Leaves a sweep, whose finished blocks stay in the journal. */
    private static final class OutOfTime extends RuntimeException {
        private static final long serialVersionUID = 1;
    }
}
