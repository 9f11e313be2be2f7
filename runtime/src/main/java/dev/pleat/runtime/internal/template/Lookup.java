package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Attributes, items and slices. A dot prefers a method to an entry of the same name; brackets prefer the entry. */
final class Lookup {
    private Lookup() {}

    static Object attribute(Object owner, String name) {
        Values.requireDefined(owner);
        Object found;
        if (owner instanceof Value.Namespace namespace) {
            found = namespace.get(name);
        } else if (owner instanceof Loop loop) {
            found = loop.attribute(name);
        } else {
            found = Methods.find(owner, name);
        }
        if (found == null && owner instanceof Map<?, ?> map) {
            found = map.get(name);
        }
        return found != null ? found : Value.Undefined.named(name);
    }

    static Object item(Object owner, Object key, Budget budget) {
        Values.requireDefined(owner);
        Object found = null;
        if (owner instanceof Map<?, ?> map) {
            found = key instanceof Map || (key instanceof List && !Sequence.isTuple(key))
                    ? null
                    : map.get(key(map, key, budget));
        } else if (isIndexed(owner) && Numbers.isInteger(key)) {
            found = element(owner, Numbers.integer(key), budget);
        }
        if (found != null) {
            return found;
        } else if (Values.isString(key)) {
            return attribute(owner, key.toString());
        }
        return Value.Undefined.named(key instanceof Number ? key : Values.typeName(key));
    }

    private static boolean isIndexed(Object value) {
        return Values.isString(value) || (value instanceof List && !Sequence.isView(value));
    }

    private static @Nullable Object element(Object owner, long position, Budget budget) {
        budget.scan(owner);
        long length = Values.length(owner);
        long index = position < 0 ? position + length : position;
        if (index < 0 || index >= length) {
            return null;
        }
        return owner instanceof List<?> list
                ? list.get((int) index)
                : Value.Markup.like(owner, Strings.substring(owner.toString(), (int) index, (int) index + 1));
    }

    /** The form in which a dictionary holds a key, given that to Python 1, 1.0 and True are one key. */
    static Object key(Map<?, ?> map, Object key, Budget budget) {
        if (Values.isString(key)) {
            budget.scan(key);
            return key.toString();
        }
        requireHashable(key, budget);
        if (!map.containsKey(key)) {
            for (Object held : map.keySet()) {
                if (Comparisons.equal(held, key, budget)) {
                    return held;
                }
            }
        }
        return key;
    }

    private static void requireHashable(Object key, Budget budget) {
        budget.enter();
        budget.scan(key);
        if (Sequence.isTuple(key)) {
            for (Object part : (List<?>) key) {
                requireHashable(part, budget);
            }
        } else if (key instanceof List || key instanceof Map) {
            throw Values.wrongType("a dictionary key", key);
        }
        budget.leave();
    }

    static Object slice(Object owner, Object start, Object stop, Object step, Budget budget) {
        if (!isIndexed(owner)) {
            throw Values.wrongType("a string or list to slice", owner);
        }
        budget.scan(owner);
        long length = Values.length(owner);
        long stride = Values.isNone(step) ? 1 : Math.max(-length - 1, Math.min(Numbers.integer(step), length + 1));
        if (stride == 0) {
            throw new TemplateError("a slice's step is zero");
        }
        long lowest = stride > 0 ? 0 : -1;
        long highest = lowest + length;
        long first = Values.isNone(start) ? (stride > 0 ? lowest : highest) : clamp(start, length, lowest);
        long end = Values.isNone(stop) ? (stride > 0 ? highest : lowest) : clamp(stop, length, lowest);
        int count = (int) Math.max(0, (end - first + stride - Long.signum(stride)) / stride);
        if (owner instanceof List<?> list) {
            budget.step(count / 4);
            budget.allocate(64 + (owner instanceof Sequence ? 32L : 8L) * count);
            List<Object> items = new ArrayList<>(count);
            for (int i = 0; i < count; i++) {
                items.add(list.get((int) (first + i * stride)));
            }
            return Sequence.like(owner, items);
        } else if (stride == 1) {
            String part = Strings.substring(owner.toString(), (int) first, (int) first + count);
            return Value.Markup.like(owner, budget.keep(part));
        }
        budget.allocate(4 * length);
        int[] codePoints = owner.toString().codePoints().toArray();
        Text text = new Text(budget);
        for (int i = 0; i < count; i++) {
            text.append(codePoints[(int) (first + i * stride)]);
        }
        return Value.Markup.like(owner, text.toString());
    }

    private static long clamp(Object bound, long length, long lowest) {
        long index = Numbers.integer(bound);
        return Math.max(lowest, Math.min(index < 0 ? index + length : index, lowest + length));
    }
}
