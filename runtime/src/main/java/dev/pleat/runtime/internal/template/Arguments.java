package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/** The evaluated arguments of one call of a function, method, filter or test. */
record Arguments(String callee, List<Object> positional, Map<String, Object> keywords, Budget budget) {
    /** Matches arguments to these parameters, after which they are read by position. Surplus ones are an error. */
    Arguments bind(String... parameters) {
        if (positional.size() > parameters.length) {
            throw tooMany(parameters.length);
        } else if (keywords.isEmpty()) {
            return this;
        }
        List<Object> values = new ArrayList<>(positional);
        values.addAll(Collections.nCopies(parameters.length - values.size(), Omitted.INSTANCE));
        keywords.forEach((name, value) -> {
            int index = Arrays.asList(parameters).indexOf(name);
            if (index < positional.size()) {
                throw unexpected(name);
            }
            values.set(index, value);
        });
        return new Arguments(callee, values, Map.of(), budget);
    }

    private enum Omitted {
        INSTANCE
    }

    boolean has(int index) {
        return index < positional.size() && !(positional.get(index) instanceof Omitted);
    }

    Object required(int index) {
        if (!has(index)) {
            throw new TemplateError("'" + callee + "' needs more arguments");
        }
        return positional.get(index);
    }

    Object optional(int index, Object fallback) {
        return has(index) ? positional.get(index) : fallback;
    }

    Object orNone(int index) {
        return optional(index, Value.NONE);
    }

    boolean flag(int index) {
        return Values.isTrue(optional(index, false));
    }

    String string(int index) {
        return Values.string(required(index));
    }

    long integer(int index, long fallback) {
        return Values.isNone(orNone(index)) ? fallback : Numbers.integer(required(index));
    }

    /** The call that {@code map} or {@code select} makes: one argument names it, and those after are its own. */
    Arguments forwarded(int nameIndex) {
        budget.step(2L + positional.size() + keywords.size());
        return new Arguments(string(nameIndex), positional.subList(nameIndex + 1, positional.size()), keywords, budget);
    }

    TemplateError tooMany(int most) {
        return new TemplateError("'" + callee + "' takes at most " + most + " arguments");
    }

    TemplateError unexpected(String keyword) {
        return new TemplateError("'" + callee + "' does not expect the argument '" + keyword + "'");
    }
}
