package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A macro's definition. Each parameter maps to its default. Surplus arguments are allowed only if the body mentions
 * {@code varargs} or {@code kwargs}.
 */
record Macro(String name, Map<String, Expression> parameters, boolean varargs, boolean kwargs, Statement body)
        implements Statement {
    @Override
    public Flow execute(Scope scope, Text output) {
        scope.retain();
        scope.set(name, new Value.Callable(name, arguments -> call(arguments, scope.child())));
        return Flow.NEXT;
    }

    private String call(Arguments arguments, Scope scope) {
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
        omitted.forEach((parameter, fallback) -> scope.set(parameter, scope.evaluate(fallback)));
        if (varargs) {
            List<Object> surplus = new ArrayList<>();
            positional.forEachRemaining(surplus::add);
            scope.budget().allocateItems(surplus.size());
            scope.set("varargs", Sequence.tuple(surplus));
        } else if (positional.hasNext()) {
            throw arguments.tooMany(parameters.size());
        }
        if (kwargs) {
            scope.budget().allocateItems(2L * keywords.size() + 2);
            scope.set("kwargs", keywords);
        } else if (!keywords.isEmpty()) {
            throw arguments.unexpected(keywords.keySet().iterator().next());
        }
        return scope.capture(body);
    }
}
