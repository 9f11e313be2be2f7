package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Python's view of a value: its type, truth, length and items. */
final class Values {
    private Values() {}

    static boolean isNone(Object value) {
        return Value.NONE.equals(value);
    }

    static boolean isString(Object value) {
        return value instanceof String || value instanceof Value.Markup;
    }

    static boolean isTrue(Object value) {
        if (value instanceof Boolean flag) {
            return flag;
        } else if (value instanceof Number number) {
            return number.doubleValue() != 0;
        } else if (isString(value)) {
            return !value.toString().isEmpty();
        }
        return hasLength(value) ? length(value) > 0 : !isNone(value);
    }

    static boolean hasLength(Object value) {
        return isString(value) || value instanceof List || value instanceof Map || value instanceof Value.Undefined;
    }

    static long length(Object value) {
        if (value instanceof List<?> list) {
            return list.size();
        } else if (value instanceof Map<?, ?> map) {
            return map.size();
        } else if (value instanceof Value.Undefined) {
            return 0;
        } else if (isString(value)) {
            return Strings.length(value.toString());
        }
        throw wrongType("something with a length", value);
    }

    /** What iterating over a value gives. */
    static List<?> items(Object value, Budget budget) {
        if (value instanceof List<?> list) {
            return list;
        } else if (value instanceof Value.Undefined) {
            return List.of();
        }
        List<Object> items = new ArrayList<>();
        if (value instanceof Value.Generator generator) {
            generator.remaining().forEachRemaining(items::add);
        } else if (value instanceof Map<?, ?> map) {
            budget.allocateItems(map.size());
            items.addAll(map.keySet());
        } else if (isString(value)) {
            budget.allocateItems(length(value));
            value.toString().codePoints().forEach(codePoint -> items.add(Strings.of(codePoint)));
        } else {
            throw wrongType("something to iterate over", value);
        }
        return items;
    }

    static String string(Object value) {
        if (!isString(value)) {
            throw wrongType("a string", value);
        }
        return value.toString();
    }

    static Map<?, ?> dictionary(Object value) {
        if (!(value instanceof Map<?, ?> map)) {
            throw wrongType("a dictionary", value);
        }
        return map;
    }

    static void requireDefined(Object value) {
        if (value instanceof Value.Undefined undefined) {
            throw undefined.error();
        }
    }

    static TemplateError wrongType(String wanted, Object found) {
        return found instanceof Value.Undefined undefined
                ? undefined.error()
                : new TemplateError("expected " + wanted + " but found " + typeName(found));
    }

    static TemplateError wrongOperands(String operator, Object left, Object right) {
        requireDefined(left);
        requireDefined(right);
        return new TemplateError(
                "'" + operator + "' cannot be applied to " + typeName(left) + " and " + typeName(right));
    }

    static String typeName(Object value) {
        if (value instanceof Boolean) {
            return "bool";
        } else if (value instanceof Number) {
            return value instanceof Double ? "float" : "int";
        } else if (isString(value)) {
            return "str";
        } else if (value instanceof List) {
            return value instanceof Sequence sequence ? sequence.type() : "list";
        } else if (value instanceof Map) {
            return "dict";
        } else if (value instanceof Value.Callable callable) {
            return "the function '" + callable.name() + "'";
        } else if (value instanceof Value.Generator) {
            return "a generator";
        } else if (value instanceof Value.Namespace) {
            return "a namespace";
        } else if (value instanceof Loop) {
            return "a loop";
        }
        return isNone(value) ? "None" : "Undefined";
    }
}
