package dev.pleat.loader.internal.stored;

import java.util.Collections;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Where a model came from.
 *
 * @param source the hub id or file name of the uncompressed model
 * @param recipe the compression steps that it has been through, or empty
 * @param plan what {@code fit} chose for each layer, if that was the last step
 */
public record Origin(String source, @Nullable String licence, String recipe, Map<String, String> plan) {
    public Origin(String source, @Nullable String licence, String recipe) {
        this(source, licence, recipe, Collections.emptyMap());
    }

    /** After some more steps. */
    public Origin then(String steps) {
        return then(steps, Collections.emptyMap());
    }

    /** After a fit. */
    public Origin then(String steps, Map<String, String> plan) {
        return new Origin(source, licence, (recipe + " " + steps).trim(), plan);
    }
}
