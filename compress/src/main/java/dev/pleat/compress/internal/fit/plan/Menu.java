package dev.pleat.compress.internal.fit.plan;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.Encoding;
import dev.pleat.kernels.internal.encoding.IntegerEncoding;
import dev.pleat.loader.internal.stored.Quantization;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/**
 * All that a search may choose for a model, which is known from its shapes alone. As a measure it bounds the file's size.
 *
 * @param units each one's variants: first the plain one, then the other whole ones, then any that remove something
 * @param otherBytes what the file holds besides the sites' matrices
 */
public record Menu(List<List<Variant>> units, long otherBytes) implements Measure {
    /** What the manifest may need to say of a site's encoding and its plan, and of each further matrix. */
    private static final int SITE_BYTES = 400;

    private static final int MATRIX_BYTES = 1000;

    /** The recipe, and a header's padding. */
    private static final int ORIGIN_BYTES = 300;

    /** For a source whose own .pleat file would have this size. */
    public static Menu of(List<List<Variant>> units, long fileBytes) {
        long sites = units.stream()
                .flatMap(unit -> unit.getFirst().sites().stream())
                .mapToLong(Site::storedBytes)
                .sum();
        return new Menu(units, fileBytes - sites + ORIGIN_BYTES);
    }

    @Override
    public double of(Variant variant) {
        return variant.otherBytes() + 2L * variant.unitName().length() + 40 + (variant.unit() == 0 ? otherBytes : 0);
    }

    @Override
    public double of(Variant variant, Site site, Format format) {
        int matrices = format.shapes(site.shape()).size();
        return site.bytes(format)
                + SITE_BYTES
                + (matrices - 1L) * MATRIX_BYTES
                + (5L * matrices - 3) * site.name().length();
    }

    /** The whole variant that usually loses least, on which a unit's sensitivity is measured. */
    public Variant probed(int unit) {
        return units.get(unit).stream().filter(Variant::isWhole).toList().getLast();
    }

    /** The plan that costs least without dropping or factoring anything. No budget may ask for less. */
    public Plan least(Measure cost) {
        return new Plan(units.stream()
                .map(unit -> unit.stream()
                        .filter(variant -> variant.kept() > 0)
                        .map(variant -> Plan.Choice.of(
                                variant,
                                site -> site.formats().stream()
                                        .filter(format ->
                                                format instanceof Format.Dense || format instanceof Format.Stored)
                                        .min(Comparator.comparingDouble(format -> cost.of(variant, site, format)))
                                        .orElseThrow()))
                        .min(Comparator.comparingDouble(cost::of))
                        .orElseThrow())
                .toList());
    }

    /** What {@code --quantize 8} makes. */
    public Plan eightBits() {
        return new Plan(units.stream()
                .map(unit -> Plan.Choice.of(unit.getFirst(), site -> {
                    Encoding stored = site.shape().encoding();
                    return Quantization.of(8).encoding(stored) instanceof IntegerEncoding codes && !codes.equals(stored)
                            ? new Format.Dense(codes)
                            : Format.Stored.AS_IS;
                }))
                .toList());
    }

    /** The plan that has these {@link Plan#names}, which came from a file. */
    public Plan plan(Map<String, String> names, Path file) {
        Plan plan = new Plan(units.stream()
                .map(unit -> Plan.Choice.of(
                        named(unit, Variant::name, names, unit.getFirst().unitName(), file),
                        site -> named(site.formats(), Format::toString, names, site.name(), file)))
                .toList());
        Set<String> known = plan.names().keySet();
        names.keySet().stream()
                .filter(name -> !known.contains(name))
                .findFirst()
                .ifPresent(name -> {
                    throw foreign(file, "has " + name + ", which this model lacks");
                });
        return plan;
    }

    private static <T> T named(
            List<T> options, Function<T, String> naming, Map<String, String> names, String key, Path file) {
        String wanted = names.get(key);
        return options.stream()
                .filter(option -> naming.apply(option).equals(wanted))
                .findFirst()
                .orElseThrow(() -> foreign(
                        file,
                        wanted == null
                                ? "says nothing of " + key
                                : "has " + key + " as " + wanted + ", which it cannot be here"));
    }

    private static PleatException foreign(Path file, String fault) {
        return new PleatException("The plan in " + file + " " + fault + ". Replay it on a model of the same shape.");
    }
}
