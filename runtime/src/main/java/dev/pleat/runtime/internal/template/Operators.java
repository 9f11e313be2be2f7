package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.List;

/** The binary operators on strings and lists; numbers go on to {@link Numbers}. */
final class Operators {
    private static final int REFERENCE_BYTES = 8;

    private Operators() {}

    static Object apply(String operator, Object left, Object right, Budget budget) {
        if (operator.equals("~")) {
            return join(Printer.str(left, budget), Printer.str(right, budget), budget);
        } else if (operator.equals("+") && Values.isString(left) && Values.isString(right)) {
            return addStrings(left, right, budget);
        } else if (operator.equals("+") && Sequence.isListOrTuple(left) && sameType(left, right)) {
            return addLists((List<?>) left, (List<?>) right, budget);
        } else if (operator.equals("*") && repeats(left, right)) {
            return repeat(left, Numbers.integer(right), budget);
        } else if (operator.equals("*") && repeats(right, left)) {
            return repeat(right, Numbers.integer(left), budget);
        } else if (operator.equals("%") && Values.isString(left)) {
            throw TemplateError.unsupported("formatting a string with '%'");
        }
        return Numbers.apply(operator, left, right);
    }

    private static boolean sameType(Object left, Object right) {
        return Values.typeName(left).equals(Values.typeName(right));
    }

    private static boolean repeats(Object value, Object times) {
        return (Values.isString(value) || Sequence.isListOrTuple(value)) && Numbers.isInteger(times);
    }

    private static Object addStrings(Object left, Object right, Budget budget) {
        if (left instanceof Value.Markup || right instanceof Value.Markup) {
            return new Value.Markup(join(
                    Value.Markup.escape(left, budget).text(),
                    Value.Markup.escape(right, budget).text(),
                    budget));
        }
        return join(left.toString(), right.toString(), budget);
    }

    private static String join(String left, String right, Budget budget) {
        return budget.keep(left.concat(right));
    }

    private static Object addLists(List<?> left, List<?> right, Budget budget) {
        budget.allocate(REFERENCE_BYTES * (8L + left.size() + right.size()));
        List<Object> items = new ArrayList<>(left.size() + right.size());
        items.addAll(left);
        items.addAll(right);
        return Sequence.like(left, items);
    }

    private static Object repeat(Object value, long times, Budget budget) {
        if (!(value instanceof List<?> list)) {
            return Value.Markup.like(
                    value, new Text(budget).repeat(value.toString(), times).toString());
        }
        long count = list.size() * Math.min(Math.max(times, 0), Integer.MAX_VALUE);
        budget.allocateItems(count);
        List<Object> items = new ArrayList<>();
        while (items.size() < count) {
            items.addAll(list);
        }
        return Sequence.like(value, items);
    }
}
