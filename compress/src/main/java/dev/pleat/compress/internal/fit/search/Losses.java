package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Menu;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * What each choice is expected to lose: its site's sensitivity times its format's error, as a multiple of the probe's. What
 * has not been measured goes by sites of the same kind, and failing that by what is usual.
 */
final class Losses implements Measure {
    /** About what a small model loses with the probe at every site, and with one sublayer dropped. */
    private static final double USUAL_TOTAL = 0.5;

    private final Menu menu;
    private final double weights;
    private final Map<String, Double> sensitivities = new HashMap<>();
    private final Map<String, List<Double>> densitiesByKind = new HashMap<>();
    private final IdentityHashMap<Site, double[]> errors = new IdentityHashMap<>();
    private final Map<Integer, Double> refinements = new HashMap<>();
    private final IdentityHashMap<Variant, Double> removals = new IdentityHashMap<>();

    Losses(Menu menu) {
        this.menu = menu;
        weights = (double) menu.units().stream()
                .flatMap(unit -> unit.getFirst().sites().stream())
                .mapToLong(Site::size)
                .sum();
    }

    /** The model's loss with the probe at this site alone. It is never taken for nothing, which would allow any error. */
    void sensitivity(Site site, double loss) {
        double bounded = bounded(loss, 1e-12);
        sensitivities.put(site.name(), bounded);
        densitiesByKind.computeIfAbsent(site.kind(), _ -> new ArrayList<>()).add(bounded / site.size());
    }

    /** The model's loss with a refined probe at a site whose sensitivity is known. */
    void refinement(Site site, Format.Refined probe, double loss) {
        refinements.put(
                probe.rows(),
                Math.min(1, bounded(loss, 1e-12) / Objects.requireNonNull(sensitivities.get(site.name()))));
    }

    /** One for each of the site's formats. */
    void errors(Site site, double[] relative) {
        errors.put(site, relative);
    }

    void removal(Variant variant, double loss) {
        removals.put(variant, bounded(loss, 1e-12));
    }

    private static double bounded(double loss, double least) {
        return loss < 1e3 ? Math.max(least, loss) : 1e3;
    }

    @Override
    public double of(Variant variant) {
        return removals.getOrDefault(variant, (1 - variant.kept()) * USUAL_TOTAL);
    }

    @Override
    public double of(Variant variant, Site site, Format format) {
        double[] measured = errors.get(site);
        double error = measured != null
                ? measured[site.formats().indexOf(format)]
                : format.usualError()
                        * variant.basis().usualError
                        / menu.probed(variant.unit()).basis().usualError;
        if (format instanceof Format.Refined refined) {
            error *= refinements.getOrDefault(refined.rows(), Format.Refined.USUAL_SHARE);
        }
        Double known = sensitivities.get(site.name());
        if (known != null) {
            return error * known * variant.kept();
        }
        List<Double> alike = densitiesByKind.getOrDefault(
                site.kind(),
                densitiesByKind.values().stream().flatMap(List::stream).toList());
        return error
                * site.size()
                * alike.stream().mapToDouble(density -> density).average().orElse(USUAL_TOTAL / weights);
    }
}
