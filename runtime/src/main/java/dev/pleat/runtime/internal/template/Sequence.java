package dev.pleat.runtime.internal.template;

import java.util.AbstractList;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;

/** A Python collection that iterates like a list but prints and compares differently: a tuple, range or view. */
final class Sequence extends AbstractList<Object> {
    private final String type;
    private final int size;
    private final IntFunction<Object> items;

    Sequence(String type, int size, IntFunction<Object> items) {
        this.type = type;
        this.size = size;
        this.items = items;
    }

    static Sequence of(String type, List<?> items) {
        return new Sequence(type, items.size(), items::get);
    }

    static Sequence tuple(List<?> items) {
        return of("tuple", items);
    }

    /** A dictionary's entries as (key, value) tuples. */
    static Sequence entries(Map<?, ?> map, Budget budget) {
        budget.allocateItems(2L * map.size());
        List<Object> pairs = new ArrayList<>();
        map.forEach((key, value) -> pairs.add(tuple(List.of(key, value))));
        return of("dict_items", pairs);
    }

    static boolean isTuple(Object value) {
        return value instanceof Sequence sequence && sequence.type.equals("tuple");
    }

    static boolean isListOrTuple(Object value) {
        return isTuple(value) || (value instanceof List && !(value instanceof Sequence));
    }

    /** Whether a value is a dictionary's keys, values or items, which cannot be indexed. */
    static boolean isView(Object value) {
        return value instanceof Sequence sequence && sequence.type.startsWith("dict_");
    }

    /** Gives items the type of the list, tuple or range that they came from. */
    static List<?> like(Object original, List<?> items) {
        return original instanceof Sequence sequence ? of(sequence.type, items) : items;
    }

    String type() {
        return type;
    }

    @Override
    public Object get(int index) {
        return items.apply(index);
    }

    @Override
    public int size() {
        return size;
    }
}
