package dev.pleat.compress.internal.fit.draft;

import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Parallel;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/** Makes plans into models. Each matrix is fitted alone, to the source's inputs, so that any plan can use it again. */
public final class Drafts<M> {
    /** Larger matrices are made one at a time, on every thread, since each takes much memory. */
    private static final long MOST_SHARED_SIZE = 1 << 22;

    private static final int MOST_SHARED_COLUMNS = 3072;

    private final Subject<M> subject;
    private final Memory memory;
    private final Map<String, Fitted> made = new ConcurrentHashMap<>();

    public Drafts(Subject<M> subject, Memory memory) {
        this.subject = subject;
        this.memory = memory;
    }

    public M make(Plan plan) {
        List<Runnable> small = new ArrayList<>();
        for (Plan.Choice choice : plan.choices()) {
            addMissing(choice, small);
            if (small.size() >= 4 * Parallel.threads()) {
                run(small);
            }
        }
        run(small);
        M model = subject.source();
        for (Plan.Choice choice : plan.choices()) {
            model = with(model, choice);
        }
        return model;
    }

    /** The source with one unit changed. */
    public M make(Plan.Choice choice) {
        return make(new Plan(List.of(choice)));
    }

    private M with(M model, Plan.Choice choice) {
        return subject.with(
                model,
                choice.variant(),
                IntStream.range(0, choice.formats().size())
                        .mapToObj(i -> Objects.requireNonNull(made.get(key(choice, i))))
                        .toList());
    }

    private void addMissing(Plan.Choice choice, List<Runnable> small) {
        Progress.stopIfInterrupted();
        Map<String, Statistics> read = new HashMap<>();
        for (int i = 0; i < choice.formats().size(); i++) {
            String key = key(choice, i);
            if (made.containsKey(key)) {
                continue;
            }
            Site site = choice.variant().sites().get(i);
            Format format = choice.formats().get(i);
            Packed stored = subject.matrices(choice.variant()).get(i);
            if (format instanceof Format.Stored) {
                made.put(key, Fitted.of(stored));
                continue;
            }
            Fitter fitter = new Fitter(stored, inputs(subject, choice.variant(), site, read), memory);
            runOrQueue(site, () -> made.put(key, fitter.make(format)), small);
        }
    }

    /** A site's statistics, which it shares with those of its variant that are in {@code read}. */
    public static Statistics inputs(Subject<?> subject, Variant variant, Site site, Map<String, Statistics> read) {
        return site.inputs() == null
                ? Statistics.unknown(site.shape().columns())
                : read.computeIfAbsent(site.inputs(), _ -> subject.inputs(variant, site));
    }

    public static void runOrQueue(Site site, Runnable work, List<Runnable> small) {
        if (site.size() > MOST_SHARED_SIZE || site.shape().columns() > MOST_SHARED_COLUMNS) {
            work.run();
        } else {
            small.add(work);
        }
    }

    /** Runs the work side by side, the last first since a unit's widest matrix is its last, and empties the list. */
    public static void run(List<Runnable> small) {
        Parallel.forEach(small.size(), i -> small.reversed().get(i).run());
        small.clear();
    }

    private static String key(Plan.Choice choice, int site) {
        return choice.variant().key() + " " + site + " " + choice.formats().get(site);
    }
}
