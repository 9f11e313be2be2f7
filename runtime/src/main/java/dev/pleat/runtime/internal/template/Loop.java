package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The {@code loop} variable. A loop's condition can read a namespace that its body changes, so, as in Jinja, items are
 * tested only when the loop reaches them or an attribute has to look ahead.
 */
final class Loop {
    private final List<?> accepted;
    private final IntPredicate exists;
    private int index = -1;

    Loop(List<?> items) {
        accepted = items;
        exists = position -> position < items.size();
    }

    Loop(List<?> items, Predicate<Object> condition, Budget budget) {
        List<Object> passed = new ArrayList<>();
        Iterator<?> untested = items.iterator();
        accepted = passed;
        exists = position -> {
            while (position >= passed.size() && untested.hasNext()) {
                Object item = untested.next();
                if (condition.test(item)) {
                    budget.allocate(32);
                    passed.add(item);
                }
            }
            return position < passed.size();
        };
    }

    boolean advance() {
        boolean more = exists.test(index + 1);
        if (more) {
            index++;
        }
        return more;
    }

    Object current() {
        return accepted.get(index);
    }

    @Nullable
    Object attribute(String name) {
        return switch (name) {
            case "index" -> index + 1L;
            case "index0" -> (long) index;
            case "revindex" -> length() - index;
            case "revindex0" -> length() - index - 1;
            case "first" -> index == 0;
            case "last" -> !exists.test(index + 1);
            case "length" -> length();
            case "previtem" -> index > 0 ? accepted.get(index - 1) : null;
            case "nextitem" -> exists.test(index + 1) ? accepted.get(index + 1) : null;
            case "changed", "cycle", "depth", "depth0" -> throw TemplateError.unsupported("'loop." + name + "'");
            default -> null;
        };
    }

    private long length() {
        int count = accepted.size();
        while (exists.test(count)) {
            count++;
        }
        return count;
    }
}
