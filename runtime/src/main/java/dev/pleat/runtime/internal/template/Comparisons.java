package dev.pleat.runtime.internal.template;

import java.util.Iterator;
import java.util.List;
import java.util.Map;

/** Python's equality, ordering and membership. */
final class Comparisons {
    private Comparisons() {}

    static boolean holds(String operator, Object left, Object right, Budget budget) {
        return switch (operator) {
            case "==" -> equal(left, right, budget);
            case "!=" -> !equal(left, right, budget);
            case "in" -> contains(right, left, budget);
            case "not in" -> !contains(right, left, budget);
            default -> {
                int order = compare(left, right, budget);
                boolean ordered = order == 0 ? operator.endsWith("=") : (order < 0) == operator.startsWith("<");
                yield ordered && !isNaN(left) && !isNaN(right);
            }
        };
    }

    private static boolean isNaN(Object value) {
        return value instanceof Double real && real.isNaN();
    }

    static boolean equal(Object left, Object right, Budget budget) {
        budget.enter();
        boolean equal;
        if (Values.isString(left) && Values.isString(right)) {
            budget.step(Math.min(left.toString().length(), right.toString().length()) / 64);
            equal = left.toString().equals(right.toString());
        } else if (Numbers.isNumber(left) && Numbers.isNumber(right)) {
            equal = !isNaN(left) && compare(left, right, budget) == 0;
        } else if (left instanceof List<?> first && right instanceof List<?> second) {
            equal = equalLists(first, second, budget);
        } else if (left instanceof Map<?, ?> first && right instanceof Map<?, ?> second) {
            equal = equalDictionaries(first, second, budget);
        } else {
            equal = left instanceof Value.Undefined ? right instanceof Value.Undefined : identical(left, right);
        }
        budget.leave();
        return equal;
    }

    @SuppressWarnings("ReferenceEquality") // This is Python's "is".
    static boolean identical(Object left, Object right) {
        return (left instanceof Boolean || left instanceof Long) ? left.equals(right) : left == right;
    }

    private static boolean equalLists(List<?> left, List<?> right, Budget budget) {
        if (!Values.typeName(left).equals(Values.typeName(right)) || left.size() != right.size()) {
            return false;
        } else if (Sequence.isView(left)) {
            throw TemplateError.unsupported("comparing two " + Values.typeName(left));
        }
        return firstDifference(left, right, budget) == left.size();
    }

    private static int firstDifference(List<?> left, List<?> right, Budget budget) {
        int index = 0;
        while (index < left.size() && index < right.size() && equal(left.get(index), right.get(index), budget)) {
            index++;
        }
        return index;
    }

    private static boolean equalDictionaries(Map<?, ?> left, Map<?, ?> right, Budget budget) {
        if (left.size() != right.size()) {
            return false;
        }
        for (Map.Entry<?, ?> entry : left.entrySet()) {
            Object other = right.get(Lookup.key(right, entry.getKey(), budget));
            if (other == null || !equal(entry.getValue(), other, budget)) {
                return false;
            }
        }
        return true;
    }

    static int compare(Object left, Object right, Budget budget) {
        budget.enter();
        int order;
        if (Numbers.isNumber(left) && Numbers.isNumber(right)) {
            order = compareNumbers(left, right);
        } else if (Values.isString(left) && Values.isString(right)) {
            budget.step(Math.min(left.toString().length(), right.toString().length()) / 16);
            order = Strings.compare(left.toString(), right.toString());
        } else if (Sequence.isListOrTuple(left) && Values.typeName(left).equals(Values.typeName(right))) {
            List<?> first = (List<?>) left;
            List<?> second = (List<?>) right;
            int index = firstDifference(first, second, budget);
            order = index < first.size() && index < second.size()
                    ? compare(first.get(index), second.get(index), budget)
                    : Integer.compare(first.size(), second.size());
        } else {
            Values.requireDefined(left);
            Values.requireDefined(right);
            throw new TemplateError(Values.typeName(left) + " and " + Values.typeName(right) + " have no order");
        }
        budget.leave();
        return order;
    }

    private static int compareNumbers(Object left, Object right) {
        // Adding zero turns -0.0 into 0.0.
        int order = Double.compare(Numbers.real(left) + 0.0, Numbers.real(right) + 0.0);
        boolean exact = order != 0 || left instanceof Double || right instanceof Double || left.equals(right);
        return exact ? order : Long.compare(Numbers.integer(left), Numbers.integer(right));
    }

    private static boolean contains(Object container, Object wanted, Budget budget) {
        if (Values.isString(container)) {
            return Strings.indexOf(container.toString(), Values.string(wanted), 0, budget) >= 0;
        } else if (container instanceof Map<?, ?> map) {
            return map.containsKey(Lookup.key(map, wanted, budget));
        }
        Iterator<?> items = container instanceof Value.Generator generator
                ? generator.remaining()
                : Values.items(container, budget).iterator();
        while (items.hasNext()) {
            if (equal(items.next(), wanted, budget)) {
                return true;
            }
        }
        return false;
    }
}
