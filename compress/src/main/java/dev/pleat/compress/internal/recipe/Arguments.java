package dev.pleat.compress.internal.recipe;

import java.util.Map;
import java.util.Optional;

/** What a recipe gives to one step, by the names of its parameters. */
public final class Arguments {
    private final StepType type;
    private final Place place;
    private final Map<String, Value> values;

    Arguments(StepType type, Place place, Map<String, Value> values) {
        this.type = type;
        this.place = place;
        this.values = values;
    }

    public Value required(String parameter) {
        return optional(parameter)
                .orElseThrow(() -> place.error(type.name() + " needs " + parameter + ". Write " + type.usage()));
    }

    public Optional<Value> optional(String parameter) {
        if (!type.parameters().contains(parameter)) {
            throw new IllegalArgumentException(type.name() + " does not declare " + parameter);
        }
        return Optional.ofNullable(values.get(parameter));
    }
}
