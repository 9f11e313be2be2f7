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

    /** The step's name. */
    public String step() {
        return type.name();
    }

    public Value required(String parameter) {
        return optional(parameter)
                .orElseThrow(() -> place.error(type.name() + " needs " + parameter + ". Write " + type.usage()));
    }

    public boolean flag(String parameter, boolean otherwise) {
        return optional(parameter).map(value -> value.either("true", "false")).orElse(otherwise);
    }

    /** A number from 0 to 1. */
    public double share(String parameter, double otherwise) {
        return optional(parameter)
                .map(value -> value.number(share -> share >= 0 && share <= 1, "from 0 to 1"))
                .orElse(otherwise);
    }

    /** A whole number of at least {@code least}. */
    public int count(String parameter, int least, int otherwise) {
        return optional(parameter)
                .map(value -> value.integer(count -> count >= least, "a whole number of at least " + least))
                .orElse(otherwise);
    }

    public <E extends Enum<E>> E choice(String parameter, E otherwise) {
        return optional(parameter)
                .map(value -> value.oneOf(otherwise.getDeclaringClass()))
                .orElse(otherwise);
    }

    public Optional<Value> optional(String parameter) {
        if (!type.parameters().contains(parameter)) {
            throw new IllegalArgumentException(type.name() + " does not declare " + parameter);
        }
        return Optional.ofNullable(values.get(parameter));
    }
}
