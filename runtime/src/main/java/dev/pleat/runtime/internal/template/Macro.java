package dev.pleat.runtime.internal.template;

import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A macro's definition. Each parameter maps to its default. */
record Macro(String name, Map<String, Expression> parameters, Statement body) implements Statement {
    private static final List<String> SURPLUS = List.of("varargs", "kwargs");

    @Override
    public Flow execute(Scope scope, Text output) {
        scope.retain();
        scope.set(name, new Value.Callable(name, arguments -> call(arguments, scope.child())));
        return Flow.NEXT;
    }

    private String call(Arguments arguments, Scope scope) {
        SURPLUS.forEach(surplus -> scope.set(surplus, new Value.Unsupported("a macro's '" + surplus + "'")));
        Iterator<Object> positional = arguments.positional().iterator();
        Map<String, Object> keywords = new LinkedHashMap<>(arguments.keywords());
        Map<String, Expression> omitted = new LinkedHashMap<>();
        parameters.forEach((parameter, fallback) -> {
            Object value = positional.hasNext() ? positional.next() : keywords.remove(parameter);
            if (value == null) {
                omitted.put(parameter, fallback);
            }
            scope.set(parameter, value == null ? Value.Undefined.named(parameter) : value);
        });
        if (positional.hasNext()) {
            throw arguments.tooMany(parameters.size());
        } else if (!keywords.isEmpty()) {
            throw arguments.unexpected(keywords.keySet().iterator().next());
        }
        omitted.forEach((parameter, fallback) -> scope.set(parameter, scope.evaluate(fallback)));
        return scope.capture(body);
    }
}
