package dev.pleat.runtime.internal.template;

import java.time.Clock;
import java.time.LocalDateTime;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** The functions that every template can call. */
final class Globals {
    /** The limit of Jinja's sandbox. */
    private static final int MAX_RANGE = 100_000;

    private Globals() {}

    static Map<String, Object> functions(Clock clock) {
        Map<String, Function<Arguments, Object>> bodies = Map.of(
                "range", Globals::range,
                "dict", Globals::dictionary,
                "namespace", Globals::namespace,
                "raise_exception", Globals::raise,
                "strftime_now",
                        call -> Formats.time(call.bind("format").string(0), LocalDateTime.now(clock), call.budget()));
        Map<String, Object> functions = new HashMap<>();
        bodies.forEach((name, body) -> functions.put(name, new Value.Callable(name, body)));
        for (String name : List.of("cycler", "joiner", "lipsum")) {
            functions.put(name, new Value.Unsupported("the function '" + name + "'"));
        }
        return functions;
    }

    private static Object range(Arguments arguments) {
        Arguments bounds = arguments.bind("", "", "");
        long start = bounds.has(1) ? Numbers.integer(bounds.required(0)) : 0;
        long stop = Numbers.integer(bounds.required(bounds.has(1) ? 1 : 0));
        long step = Numbers.integer(bounds.optional(2, 1L));
        if (step == 0) {
            throw new TemplateError("a range's step is zero");
        }
        double count = Math.ceil(Numbers.real(Numbers.apply("-", stop, start)) / (double) step);
        if (count > MAX_RANGE) {
            throw new TemplateError("a range is longer than the limit of " + MAX_RANGE + " items");
        }
        return new Sequence("range", (int) Math.max(0, count), index -> start + index * step);
    }

    private static Map<Object, Object> dictionary(Arguments arguments) {
        if (arguments.positional().size() > 1) {
            throw arguments.tooMany(1);
        }
        Budget budget = arguments.budget();
        Object source = arguments.optional(0, List.of());
        Values.requireDefined(source);
        List<?> pairs = source instanceof Map<?, ?> map ? Sequence.entries(map, budget) : Values.items(source, budget);
        budget.allocateItems(2L + pairs.size() + arguments.keywords().size());
        Map<Object, Object> entries = new LinkedHashMap<>();
        for (Object item : pairs) {
            List<?> pair = Values.items(item, budget);
            if (pair.size() != 2) {
                throw Values.wrongType("a key and a value", item);
            }
            entries.put(Lookup.key(entries, pair.get(0), budget), pair.get(1));
        }
        entries.putAll(arguments.keywords());
        return entries;
    }

    private static Object namespace(Arguments arguments) {
        Value.Namespace namespace = new Value.Namespace();
        dictionary(arguments).forEach((name, value) -> namespace.set(Values.string(name), value, arguments.budget()));
        return namespace;
    }

    private static Object raise(Arguments arguments) {
        throw new TemplateError.Raised(Printer.str(arguments.bind("message").required(0), arguments.budget()));
    }
}
