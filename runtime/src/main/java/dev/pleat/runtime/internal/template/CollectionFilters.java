package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.UnaryOperator;

/** Jinja's filters on lists, dictionaries and anything else that can be iterated. */
final class CollectionFilters {
    private static final Value.Undefined NO_ITEM = new Value.Undefined("the sequence is empty");

    private CollectionFilters() {}

    static Object apply(Object value, Arguments call) {
        return switch (call.callee()) {
            case "list" -> copy(Filters.alone(value, call), call);
            case "first" -> first(Filters.alone(value, call), call.budget());
            case "last" -> last(Filters.alone(value, call), call.budget());
            case "reverse" -> reverse(Filters.alone(value, call), call);
            case "items" -> generate(entries(Filters.alone(value, call), call.budget()));
            case "join" -> join(value, call.bind("d", "attribute"));
            case "sum" -> sum(value, call.bind("attribute", "start"));
            case "min" -> extreme("<", value, call.bind("case_sensitive", "attribute"));
            case "max" -> extreme(">", value, call.bind("case_sensitive", "attribute"));
            case "unique" -> unique(value, call.bind("case_sensitive", "attribute"));
            case "sort" -> sort(value, call.bind("reverse", "case_sensitive", "attribute"));
            case "dictsort" -> sortEntries(value, call.bind("case_sensitive", "by", "reverse"));
            case "map" -> map(value, call);
            case "select" -> select(value, call, false, true);
            case "reject" -> select(value, call, false, false);
            case "selectattr" -> select(value, call, true, true);
            case "rejectattr" -> select(value, call, true, false);
            default -> throw TemplateError.unsupported("the filter '" + call.callee() + "'");
        };
    }

    private static List<Object> copy(Object value, Arguments call) {
        List<?> items = Values.items(value, call.budget());
        call.budget().allocateItems(items.size());
        return new ArrayList<>(items);
    }

    /** The items for {@code map} and {@code select}, which take anything false, even None, as empty. */
    private static List<Object> copyIfTrue(Object value, Arguments call) {
        return copy(Values.isTrue(value) ? value : List.of(), call);
    }

    private static Object generate(List<?> items) {
        return new Value.Generator(items.iterator());
    }

    private static Object first(Object value, Budget budget) {
        Iterator<?> items = value instanceof Value.Generator generator
                ? generator.remaining()
                : Values.items(value, budget).iterator();
        return items.hasNext() ? items.next() : NO_ITEM;
    }

    private static Object last(Object value, Budget budget) {
        long length = Values.length(value);
        return length == 0 ? NO_ITEM : Values.items(value, budget).get((int) length - 1);
    }

    private static Object reverse(Object value, Arguments call) {
        if (Values.isString(value)) {
            return Value.Markup.like(value, call.budget().keep(Strings.reverse(value.toString())));
        }
        List<Object> items = copy(value, call);
        Collections.reverse(items);
        return value instanceof Value.Generator ? items : generate(items);
    }

    private static List<?> entries(Object value, Budget budget) {
        return value instanceof Value.Undefined ? List.of() : Sequence.entries(Values.dictionary(value), budget);
    }

    private static String join(Object value, Arguments call) {
        Budget budget = call.budget();
        String separator = Printer.str(call.optional(0, ""), budget);
        UnaryOperator<Object> getter = getter(call.orNone(1), Value.NONE, budget);
        List<?> items = Values.items(value, budget);
        Text text = new Text(budget);
        for (int i = 0; i < items.size(); i++) {
            text.append(i == 0 ? "" : separator).append(Printer.str(getter.apply(items.get(i)), budget));
        }
        return text.toString();
    }

    private static Object sum(Object value, Arguments call) {
        UnaryOperator<Object> getter = getter(call.orNone(0), Value.NONE, call.budget());
        Object total = call.optional(1, 0L);
        for (Object item : Values.items(value, call.budget())) {
            total = Operators.apply("+", total, getter.apply(item), call.budget());
        }
        return total;
    }

    private static Object extreme(String beats, Object value, Arguments call) {
        UnaryOperator<Object> key = sortKey(call.orNone(1), call.flag(0), call.budget());
        return Values.items(value, call.budget()).stream()
                .map(Object.class::cast)
                .reduce((best, item) ->
                        Comparisons.holds(beats, key.apply(item), key.apply(best), call.budget()) ? item : best)
                .orElse(NO_ITEM);
    }

    private static Object unique(Object value, Arguments call) {
        UnaryOperator<Object> key = sortKey(call.orNone(1), call.flag(0), call.budget());
        Map<Object, Object> firsts = new LinkedHashMap<>();
        for (Object item : copy(value, call)) {
            firsts.putIfAbsent(Lookup.key(firsts, key.apply(item), call.budget()), item);
        }
        return generate(new ArrayList<>(firsts.values()));
    }

    private static Object sort(Object value, Arguments call) {
        Budget budget = call.budget();
        Object attribute = call.orNone(2);
        List<?> paths = attribute instanceof String text ? Strings.split(text, ",", -1, budget) : List.of(attribute);
        List<UnaryOperator<Object>> keys = new ArrayList<>();
        paths.forEach(path -> keys.add(sortKey(path, call.flag(1), budget)));
        UnaryOperator<Object> allKeys = item -> {
            budget.allocateItems(keys.size());
            List<Object> parts = new ArrayList<>();
            keys.forEach(key -> parts.add(key.apply(item)));
            return parts;
        };
        return sorted(copy(value, call), allKeys, call.flag(0), budget);
    }

    private static Object sortEntries(Object value, Arguments call) {
        long position = List.of("key", "value").indexOf(Values.string(call.optional(1, "key")));
        if (position < 0) {
            throw new TemplateError("'dictsort' sorts by 'key' or 'value'");
        }
        List<Object> entries = new ArrayList<>(Sequence.entries(Values.dictionary(value), call.budget()));
        return sorted(entries, sortKey(position, call.flag(0), call.budget()), call.flag(2), call.budget());
    }

    private static List<Object> sorted(
            List<Object> items, UnaryOperator<Object> key, boolean descending, Budget budget) {
        List<Map.Entry<Object, Object>> keyed = new ArrayList<>();
        items.forEach(item -> keyed.add(Map.entry(key.apply(item), item)));
        Comparator<Object> order = (left, right) -> Comparisons.compare(left, right, budget);
        try {
            keyed.sort(Map.Entry.comparingByKey(descending ? order.reversed() : order));
        } catch (IllegalArgumentException inconsistent) {
            throw new TemplateError("the items to sort have no consistent order");
        }
        List<Object> result = new ArrayList<>();
        keyed.forEach(entry -> result.add(entry.getValue()));
        return result;
    }

    private static Object map(Object value, Arguments call) {
        List<Object> items = copyIfTrue(value, call);
        if (call.positional().isEmpty()) {
            Arguments options = call.bind("attribute", "default");
            items.replaceAll(getter(options.required(0), options.orNone(1), call.budget()));
        } else {
            call.budget().enter();
            items.replaceAll(item -> Filters.apply(item, call.forwarded(0)));
            call.budget().leave();
        }
        return generate(items);
    }

    private static Object select(Object value, Arguments call, boolean byAttribute, boolean wanted) {
        UnaryOperator<Object> getter = getter(byAttribute ? call.required(0) : Value.NONE, Value.NONE, call.budget());
        int testIndex = byAttribute ? 1 : 0;
        List<Object> items = copyIfTrue(value, call);
        items.removeIf(item -> {
            Object subject = getter.apply(item);
            return wanted
                    != (call.has(testIndex) ? Tests.apply(subject, call.forwarded(testIndex)) : Values.isTrue(subject));
        });
        return generate(items);
    }

    private static UnaryOperator<Object> sortKey(Object path, boolean caseSensitive, Budget budget) {
        UnaryOperator<Object> getter = getter(path, Value.NONE, budget);
        return item -> {
            Object key = getter.apply(item);
            return caseSensitive || !Values.isString(key) ? key : Casing.lower(key.toString(), budget);
        };
    }

    /** Follows a path such as {@code "function.name"} or {@code "rows.0"}. The path None gives the item itself. */
    private static UnaryOperator<Object> getter(Object path, Object fallback, Budget budget) {
        List<Object> keys = new ArrayList<>();
        if (Values.isString(path)) {
            for (String part : Strings.split(path.toString(), ".", -1, budget)) {
                boolean index =
                        !part.isEmpty() && part.length() < 10 && part.chars().allMatch(Character::isDigit);
                keys.add(index ? Long.valueOf(part) : part);
            }
        } else if (!Values.isNone(path)) {
            keys.add(path);
        }
        return item -> {
            budget.step(1L + keys.size());
            Object found = item;
            for (Object key : keys) {
                found = Lookup.item(found, key, budget);
                if (found instanceof Value.Undefined && !Values.isNone(fallback)) {
                    found = fallback;
                }
            }
            return found;
        };
    }
}
