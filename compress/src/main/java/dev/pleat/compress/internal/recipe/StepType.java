package dev.pleat.compress.internal.recipe;

import java.util.List;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * A step that recipes can name.
 *
 * @param parameters the main one first, which is the only one that may be given without its name
 * @param factory checks the arguments, and does no work
 */
public record StepType(String name, List<String> parameters, Function<Arguments, Step> factory) {
    /** Like {@code quantize(bits, group=, head=)}. */
    String usage() {
        if (parameters.isEmpty()) {
            return name;
        }
        return parameters.stream()
                .skip(1)
                .map(parameter -> ", " + parameter + "=")
                .collect(Collectors.joining("", name + "(" + parameters.getFirst(), ")"));
    }
}
