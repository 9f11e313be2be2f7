package dev.pleat.compress.internal.fit.plan;

import dev.pleat.kernels.internal.encoding.Packed;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One matrix of a {@link Variant}, and the formats that it may take.
 *
 * @param name the same in every variant of a unit
 * @param kind sites of one kind, such as the values, tend to be alike
 * @param vectors how many it multiplies in one run of the model, which is 0 if it is only looked up
 * @param inputs the same for the sites of a variant that read the same values; null if those cannot be observed
 */
public record Site(
        String name,
        String kind,
        Packed.Shape shape,
        long storedBytes,
        double vectors,
        @Nullable String inputs,
        List<Format> formats) {
    /** The kind of a site that is looked up. */
    public static final String TABLE = "table";

    /** The probe with each size of refinement that is offered. */
    public List<Format.Refined> refinedProbes() {
        return formats.stream()
                .filter(Format.Refined.class::isInstance)
                .map(Format.Refined.class::cast)
                .filter(refined -> refined.rest().equals(Format.Dense.PROBE))
                .toList();
    }

    public long size() {
        return (long) shape.rows() * shape.columns();
    }

    long bytes(Format format) {
        return format instanceof Format.Stored
                ? storedBytes
                : format.shapes(shape).stream().mapToLong(Packed.Shape::bytes).sum() + format.indexBytes(shape);
    }
}
