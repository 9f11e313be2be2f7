package dev.pleat.compress.internal.fit.search;

import dev.pleat.compress.internal.fit.plan.Format;
import dev.pleat.compress.internal.fit.plan.Measure;
import dev.pleat.compress.internal.fit.plan.Plan;
import dev.pleat.compress.internal.fit.plan.Site;
import dev.pleat.compress.internal.fit.plan.Variant;
import java.util.Random;
import java.util.function.ToDoubleBiFunction;
import java.util.function.ToDoubleFunction;

/** Expected losses, with one group of choices scaled. It is the mutation of {@link Breeding}. */
record Bias(Measure losses, ToDoubleFunction<Variant> ofUnit, ToDoubleBiFunction<Site, Format> ofSite, double ofRemoval)
        implements Measure {
    /** A factor lies between this and its square, or their reciprocals. */
    private static final double LEAST = 1.35;

    /** Scales a kind of site, a run of units, a family of formats, what is removed, or each unit by a factor of its own. */
    static Bias random(Measure losses, Plan parent, Random random) {
        double factor = Math.pow(LEAST, (random.nextBoolean() ? 1 : -1) * (1 + random.nextDouble()));
        int units = parent.choices().size();
        Plan.Choice some = parent.choices().get(random.nextInt(units));
        int centre = some.variant().unit();
        if (some.formats().isEmpty()) {
            return new Bias(losses, _ -> 1, (_, _) -> 1, factor);
        }
        int site = random.nextInt(some.formats().size());
        String kind = some.variant().sites().get(site).kind();
        String family = family(some.formats().get(site));
        double[] own = random.doubles(units)
                .map(share -> Math.pow(LEAST, 2 * share - 1))
                .toArray();
        return switch (random.nextInt(8)) {
            case 0, 1 -> new Bias(losses, _ -> 1, (other, _) -> other.kind().equals(kind) ? factor : 1, 1);
            case 2 -> new Bias(losses, _ -> 1, (other, _) -> other.kind().equals(Site.TABLE) ? factor : 1, 1);
            case 3, 4 ->
                new Bias(
                        losses, variant -> Math.abs(variant.unit() - centre) <= units / 6 ? factor : 1, (_, _) -> 1, 1);
            case 5 -> new Bias(losses, _ -> 1, (_, format) -> family(format).equals(family) ? Math.sqrt(factor) : 1, 1);
            case 6 ->
                new Bias(
                        losses,
                        _ -> 1,
                        (_, format) -> format instanceof Format.Dense || format instanceof Format.Refined ? 1 : factor,
                        factor);
            default -> new Bias(losses, variant -> own[variant.unit()], (_, _) -> 1, 1);
        };
    }

    /** The same mutation once more. */
    Bias again() {
        return new Bias(this, ofUnit, ofSite, ofRemoval);
    }

    private static String family(Format format) {
        return format instanceof Format.Dense dense
                ? "int" + dense.encoding().bits()
                : format.getClass().getName();
    }

    @Override
    public double of(Variant variant) {
        return losses.of(variant) * ofUnit.applyAsDouble(variant) * ofRemoval;
    }

    @Override
    public double of(Variant variant, Site site, Format format) {
        return losses.of(variant, site, format) * ofUnit.applyAsDouble(variant) * ofSite.applyAsDouble(site, format);
    }
}
