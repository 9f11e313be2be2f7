package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.ProgressListener;
import dev.pleat.compress.internal.Deadline;
import dev.pleat.compress.internal.Progress;
import dev.pleat.compress.internal.algebra.Matrix;
import dev.pleat.compress.internal.calibration.Calibration;
import dev.pleat.compress.internal.fit.draft.Drafts;
import dev.pleat.compress.internal.fit.draft.Fitter;
import dev.pleat.compress.internal.fit.draft.Statistics;
import dev.pleat.compress.internal.fit.draft.Subject;
import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import dev.pleat.compress.internal.method.Packer;
import dev.pleat.compress.internal.storage.Journal;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.platform.Memory;
import dev.pleat.kernels.internal.platform.Platform;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.PrimitiveIterator;
import java.util.Random;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import java.util.function.ToDoubleBiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Measures {@link Losses}, the most telling first, for as long as there is time. What the journal has is always used. */
final class Survey<M> {
    private static final int SAMPLED_ROWS = 32;

    private final Menu menu;
    private final Subject<M> subject;
    private final Drafts<M> drafts;
    private final Journal journal;
    private final Deadline deadline;
    private final Losses losses;
    private final int probeSamples;

    Survey(Menu menu, Subject<M> subject, Drafts<M> drafts, Journal journal, Deadline deadline) {
        this.menu = menu;
        this.subject = subject;
        this.drafts = drafts;
        this.journal = journal;
        this.deadline = deadline;
        losses = new Losses(menu);
        // Another backend or time limit would choose another number, and so have to measure everything again.
        probeSamples = (int) journal.number("probe-samples", subject::probeSamples);
    }

    Losses run(ProgressListener listener) {
        // A table is the largest site, and changes every sublayer's inputs, so it goes first.
        List<Integer> order = IntStream.range(0, menu.units().size())
                .boxed()
                .sorted(Comparator.comparing(unit -> !hasTable(unit)))
                .toList();
        each(order, Progress.start("sensitivity", listener), this::probe);
        List<Integer> inOrder = order.stream().sorted().toList();
        each(inOrder, Progress.start("formats", listener), this::compare);
        each(inOrder, Progress.start("removals", listener), this::remove);
        return losses;
    }

    private static void each(List<Integer> units, Progress progress, IntConsumer work) {
        progress.expect(units.size());
        for (int unit : units) {
            progress.next();
            work.accept(unit);
        }
        progress.finish();
    }

    private Optional<double[]> recall(String name, Supplier<double[]> work) {
        return journal.has(name) || !deadline.hasPassed() ? Optional.of(journal.numbers(name, work)) : Optional.empty();
    }

    private void probe(int unit) {
        Variant variant = menu.probed(unit);
        // A table's sensitivity decides far more bytes than any other.
        int[] samples = Calibration.spread((hasTable(unit) ? 3 : 1) * probeSamples, subject.samples());
        ToDoubleBiFunction<Site, Format> alone = (site, format) -> subject.loss(
                drafts.make(Plan.Choice.of(variant, other -> other.equals(site) ? format : Format.Stored.AS_IS)),
                samples);
        recall("sensitivity-" + unit, () -> {
                    drafts.make(Plan.Choice.of(variant, _ -> Format.Dense.PROBE)); // side by side
                    return variant.sites().stream()
                            .flatMapToDouble(site -> Stream.<Format>concat(
                                            Stream.of(Format.Dense.PROBE), site.refinedProbes().stream())
                                    .mapToDouble(format -> alone.applyAsDouble(site, format)))
                            .toArray();
                })
                .ifPresent(measured -> {
                    PrimitiveIterator.OfDouble next = Arrays.stream(measured).iterator();
                    for (Site site : variant.sites()) {
                        losses.sensitivity(site, next.nextDouble());
                        site.refinedProbes().forEach(probe -> losses.refinement(site, probe, next.nextDouble()));
                    }
                });
    }

    private boolean hasTable(int unit) {
        return menu.probed(unit).sites().stream().anyMatch(site -> site.kind().equals(Site.TABLE));
    }

    private void compare(int unit) {
        List<Variant> whole =
                menu.units().get(unit).stream().filter(Variant::isWhole).toList();
        recall("errors-" + unit, () -> errors(whole)).ifPresent(measured -> {
            int at = 0;
            for (Site site :
                    whole.stream().flatMap(variant -> variant.sites().stream()).toList()) {
                losses.errors(
                        site,
                        Arrays.copyOfRange(measured, at, at + site.formats().size()));
                at += site.formats().size();
            }
        });
    }

    /** Of every format at every site of the variants, each over that of the probe in the last variant. */
    private double[] errors(List<Variant> variants) {
        int sites = variants.getLast().sites().size();
        double[][][] errors = new double[variants.size()][sites][];
        List<Runnable> small = new ArrayList<>();
        for (int v = variants.size() - 1; v >= 0; v--) {
            Variant variant = variants.get(v);
            double[][] own = errors[v];
            Map<String, Statistics> read = new HashMap<>();
            for (int i = 0; i < sites; i++) {
                int number = i;
                Site site = variant.sites().get(i);
                Packed stored = subject.matrices(variant).get(i);
                Statistics inputs = Drafts.inputs(subject, variant, site, read);
                Drafts.runOrQueue(site, () -> own[number] = errors(site, stored, inputs), small);
            }
        }
        Drafts.run(small);
        return Arrays.stream(errors)
                .flatMapToDouble(own -> IntStream.range(0, sites).boxed().flatMapToDouble(i -> {
                    double probe = errors[errors.length - 1][i][
                            variants.getLast().sites().get(i).formats().indexOf(Format.Dense.PROBE)];
                    return Arrays.stream(own[i])
                            .map(error -> error == 0 ? 0 : error < 1e6 * probe ? error / probe : 1e6);
                }))
                .toArray();
    }

    private static double[] errors(Site site, Packed stored, Statistics inputs) {
        // Evenly spaced rows would all have one place in their heads.
        int count = Math.min(stored.rows(), Math.max(SAMPLED_ROWS, stored.rows() / 100));
        Matrix rows = Matrix.stack(new Random(0)
                .ints(0, stored.rows())
                .distinct()
                .limit(count)
                .mapToObj(row -> Packer.unpack(stored, row, row + 1))
                .toList());
        try (Memory scratch = Platform.current().openMemory()) {
            Fitter fitter = new Fitter(stored, inputs, scratch);
            Map<Format, Double> known = new HashMap<>();
            return site.formats().stream()
                    .map(format -> format instanceof Format.Refined refined ? refined.rest() : format)
                    .mapToDouble(format -> known.computeIfAbsent(format, _ -> fitter.error(format, rows)))
                    .toArray();
        }
    }

    private void remove(int unit) {
        int[] samples = Calibration.spread(Math.ceilDiv(probeSamples, 4), subject.samples());
        for (Variant variant : menu.units().get(unit)) {
            if (!variant.isWhole()) {
                recall("removal-" + variant.key(), () -> new double[] {
                            subject.loss(drafts.make(Plan.Choice.of(variant, _ -> Format.Stored.AS_IS)), samples)
                        })
                        .ifPresent(measured -> losses.removal(variant, measured[0]));
            }
        }
    }
}
