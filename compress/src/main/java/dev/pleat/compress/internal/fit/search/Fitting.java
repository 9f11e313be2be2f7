package dev.pleat.compress.internal.fit.search;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.Gson;
import dev.pleat.bench.KernelProfile;
import dev.pleat.compress.FitResult;
import dev.pleat.compress.ProgressListener;
import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.fit.draft.Drafts;
import dev.pleat.compress.internal.fit.draft.Examiner;
import dev.pleat.compress.internal.fit.draft.Subject;
import dev.pleat.compress.internal.fit.plan.Goal;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Request;
import dev.pleat.compress.internal.fit.plan.Timing;
import dev.pleat.compress.internal.fit.report.Report;
import dev.pleat.compress.internal.measure.Quality;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.compress.internal.storage.ResumeFolder;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.loader.LoadOptions;
import dev.pleat.loader.internal.file.PendingFile;
import dev.pleat.loader.internal.map.ModelMap;
import dev.pleat.loader.internal.safetensors.SafetensorsWriter;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.logging.Logger;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * One fit of either kind of model, from its menu to its file and report.
 *
 * @param subjects reads the calibration data, which takes time, and so comes after whatever can be refused
 */
public record Fitting<M>(
        Request request, Menu menu, Examiner<M> examiner, Function<Journal, Subject<M>> subjects, Memory memory) {
    private static final Logger LOG = Logger.getLogger("dev.pleat");

    /** Of the time before the last pass, the most that the survey may take. The evolution has the rest. */
    private static final double SURVEY_SHARE = 0.75;

    /** A result that uses less than this of its limit on the loss is made smaller, up to so many times. */
    private static final double WORTH_SHRINKING = 0.85;

    private static final int SHRINKINGS = 3;

    /** The most time that is set aside for measuring the result. */
    private static final double MEASURING_SHARE = 0.25;

    /** Resumes earlier work only if it has the same {@code run}, a digest of the model and its data. */
    public FitResult run(Supplier<String> run) {
        Goal goal = request.goal();
        if (menu.units().isEmpty()) {
            throw new PleatException(examiner.name() + " has no matrices to fit.");
        }
        goal.requireSize(menu, examiner.name());
        Path planFile = goal.planFile();
        Plan replayed = planFile == null ? null : menu.plan(request.plan(), planFile);
        if (request.timing() != null) {
            requireSpeed(request.timing());
        }
        try (ResumeFolder resume = new ResumeFolder(request.output(), run.get())) {
            Journal journal = resume.journal();
            Timing timing = request.timing() != null ? request.timing() : profile(journal, resume);
            FitResult result = finish(timing, subjects.apply(journal), replayed, resume);
            if (request.deadline().cutWorkShort()) {
                LOG.warning("fit left out some work to end near its limit of " + Goal.plain(goal.minutes())
                        + " minutes, and wrote its best result so far. The same command goes on from " + resume
                        + ", which is large and may be deleted.");
            }
            resume.discard(goal.keepsWork() || request.deadline().cutWorkShort());
            return result;
        }
    }

    /** An impossible speed is refused before anything is kept. */
    private Timing profile(Journal journal, ResumeFolder resume) {
        LoadOptions options = request.settings().options;
        String json = journal.text("profile-" + request.device(), () -> {
            Progress progress = Progress.start("profile", request.settings().listener);
            String measured = new Gson().toJson(KernelProfile.measure(options.backend(), options.threads()));
            progress.finish();
            requireSpeed(Timing.parse(measured, resume.toString()));
            return measured;
        });
        Timing timing = Timing.parse(json, resume.toString());
        requireSpeed(timing);
        return timing;
    }

    private void requireSpeed(Timing timing) {
        request.goal().requireSpeedup(speedup(menu.least(timing), timing), examiner.name(), timing.device());
    }

    private double speedup(Plan plan, Timing timing) {
        return timing.of(plan) == 0 ? 1 : timing.of(menu.eightBits()) / timing.of(plan);
    }

    /** @param excess what it takes as a share of its budget */
    private record Outcome<M>(Plan plan, M model, double loss, double excess) {}

    private FitResult finish(Timing timing, Subject<M> subject, @Nullable Plan replayed, ResumeFolder resume) {
        Drafts<M> drafts = new Drafts<>(subject, memory);
        Journal journal = resume.journal().part("search-" + subject.calibrationTokens());
        Trials<M> trials = new Trials<>(
                request.goal(),
                subject,
                examiner,
                drafts,
                journal.part(request.device()),
                plan -> speedup(plan, timing));
        Deadline last = request.deadline()
                .earlierBy(Math.min(
                        examiner.seconds(),
                        MEASURING_SHARE * 60 * request.goal().minutes()));
        Function<Plan, Outcome<M>> refit = plan -> refit(plan, drafts.make(plan), subject, trials, last);
        if (replayed != null) {
            return write(refit.apply(replayed), trials, timing, List.of(), subject.calibrationTokens());
        }
        PlanSearch search = new PlanSearch(
                request.goal(),
                menu,
                timing,
                trials,
                better -> trials.keep(better, resume.best()),
                most -> request.goal().requireSpeedup(most / Trials.SPEED_MARGIN, examiner.name(), timing.device()));
        Deadline beforeRefit = last.earlierBy(subject.refitSeconds());
        Measure losses = search(search, subject, drafts, journal, beforeRefit);
        Outcome<M> best = refit.apply(search.best());
        if (request.goal().kind() == Goal.Kind.MAX_KL) {
            best = shrink(best, losses, refit, beforeRefit);
        }
        double own = losses.of(best.plan);
        List<Report.Point> frontier = own == 0
                ? List.of()
                : search.around(best.plan, losses).stream()
                        .map(near -> new Report.Point(menu.of(near), speedup(near, timing), losses.of(near) / own))
                        .toList();
        return write(best, trials, timing, frontier, subject.calibrationTokens());
    }

    /** The refitted model if it is better and within the budget, and otherwise the draft. */
    private Outcome<M> refit(Plan plan, M draft, Subject<M> subject, Trials<M> trials, Deadline deadline) {
        M refitted = plan.changesNothing() ? draft : subject.refit(plan, draft, deadline);
        if (!refitted.equals(draft)) {
            double loss =
                    subject.loss(refitted, IntStream.range(0, subject.samples()).toArray());
            double excess = trials.excess(plan, refitted, loss);

            if (loss < trials.loss(plan) && excess <= 1) {
                return new Outcome<>(plan, refitted, loss, excess);
            }
        }
        return new Outcome<>(plan, draft, trials.loss(plan), trials.excess(plan));
    }

    /** Spends on size what refitting has gained over a limit on the loss. */
    private Outcome<M> shrink(Outcome<M> start, Measure losses, Function<Plan, Outcome<M>> refit, Deadline deadline) {
        Pareto frontier = new Pareto(menu, menu, losses);
        Bracket bracket = new Bracket((1 - WORTH_SHRINKING) / 3);
        Outcome<M> best = start;
        Outcome<M> latest = start;
        Set<Plan> seen = new HashSet<>(Set.of(start.plan));
        for (int attempt = 0; attempt < SHRINKINGS && best.excess < WORTH_SHRINKING; attempt++) {
            Plan plan = frontier.losing(bracket.next(losses.of(latest.plan), latest.excess));
            if (!seen.add(plan) || menu.of(plan) >= menu.of(best.plan) || deadline.hasPassed()) {
                break;
            }
            latest = refit.apply(plan);
            best = latest.excess <= 1 ? latest : best;
        }
        return best;
    }

    /** Gives the expected losses as the search has corrected them. */
    private Measure search(
            PlanSearch search, Subject<M> subject, Drafts<M> drafts, Journal journal, Deadline deadline) {
        ProgressListener listener = request.settings().listener;
        Measure losses = new Losses(menu);
        Progress first = Progress.start("first draft", listener);
        search.settle(losses, new Deadline(0));
        first.finish();
        losses = new Survey<>(menu, subject, drafts, journal, deadline.share(SURVEY_SHARE)).run(listener);
        if (deadline.hasPassed()) {
            return losses;
        }
        Plan start = search.settle(losses, deadline);
        return search.evolve(
                losses,
                start,
                subject.samples(),
                request.settings().seed,
                deadline,
                Progress.start("evolve", listener));
    }

    private FitResult write(
            Outcome<M> outcome, Trials<M> trials, Timing timing, List<Report.Point> frontier, int tokens) {
        Plan plan = outcome.plan;
        M model = outcome.model;
        SafetensorsWriter file = trials.file(plan, model);
        Progress measuring = Progress.start("measure", request.settings().listener);
        Quality quality = examiner.quality(model);
        boolean evaluated = !quality.equals(Quality.UNKNOWN);
        Quality known = evaluated
                ? quality
                : examiner.predictsTokens()
                        ? new Quality(outcome.loss, null, null)
                        : new Quality(null, null, 1 - outcome.loss);
        Examiner.Speed speed = examiner.speed(model);
        List<Examiner.Example> examples = examiner.examples(model);
        measuring.finish();
        FitResult result = new FitResult(
                file.bytes(),
                examiner.weightBytes(model),
                quality.kl(),
                quality.perplexity(),
                quality.cosine(),
                known.damaged(),
                speed.tokensPerSecond(),
                speed.speedup(),
                examiner.predictsTokens() ? 1 / timing.of(plan) : null,
                speedup(plan, timing),
                tokens,
                request.deadline().elapsed(),
                request.report().toString(),
                plan.names());
        String page = new Report(
                        request.goal(),
                        result,
                        timing.device(),
                        examiner.predictsTokens(),
                        known.loss(),
                        evaluated,
                        frontier,
                        examples)
                .page(new ModelMap(
                        String.valueOf(request.output().getFileName()),
                        examiner.architecture(),
                        examiner.layers(model)));
        try (PendingFile report = PendingFile.create(request.report())) {
            file.writeTo(request.output());
            report.commit(UTF_8.encode(page));
        }
        known.warnIfDamaged(request.output());
        if (request.goal().kind() == Goal.Kind.SPEEDUP
                && request.timing() == null
                && speed.speedup() < request.goal().limit()) {
            LOG.warning("The last timing gave a speedup of only " + Report.number(speed.speedup())
                    + ", though an earlier one met the budget. Check it with pleat bench on an idle machine.");
        }
        return result;
    }
}
