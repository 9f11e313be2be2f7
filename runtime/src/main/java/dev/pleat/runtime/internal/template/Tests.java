package dev.pleat.runtime.internal.template;

import java.util.Map;

/** Jinja's tests: what follows {@code is}. */
final class Tests {
    private Tests() {}

    static boolean apply(Object value, Arguments call) {
        String operator = switch (call.callee()) {
            case "eq", "equalto", "==" -> "==";
            case "ne", "!=" -> "!=";
            case "lt", "lessthan", "<" -> "<";
            case "le", "<=" -> "<=";
            case "gt", "greaterthan", ">" -> ">";
            case "ge", ">=" -> ">=";
            case "in" -> "in";
            default -> null;
        };
        if (operator != null) {
            return Comparisons.holds(operator, value, call.bind("seq").required(0), call.budget());
        }
        return switch (call.callee()) {
            case "sameas" -> Comparisons.identical(value, call.bind("other").required(0));
            case "divisibleby" -> remainder(value, call.bind("num").required(0)) == 0;
            default -> {
                boolean holds = withoutArguments(call.callee(), value);
                call.bind();
                yield holds;
            }
        };
    }

    private static boolean withoutArguments(String name, Object value) {
        return switch (name) {
            case "defined" -> !(value instanceof Value.Undefined);
            case "undefined" -> value instanceof Value.Undefined;
            case "none" -> Values.isNone(value);
            case "boolean" -> value instanceof Boolean;
            case "true" -> value.equals(true);
            case "false" -> value.equals(false);
            case "number" -> Numbers.isNumber(value);
            case "integer" -> Numbers.isInteger(value) && !(value instanceof Boolean);
            case "float" -> value instanceof Double;
            case "string" -> Values.isString(value);
            case "mapping" -> value instanceof Map;
            case "sequence" -> Values.hasLength(value) && !Sequence.isView(value);
            case "iterable" -> Values.hasLength(value) || value instanceof Value.Generator || value instanceof Loop;
            case "even" -> remainder(value, 2L) == 0;
            case "odd" -> remainder(value, 2L) == 1;
            default -> throw TemplateError.unsupported("the test '" + name + "'");
        };
    }

    private static double remainder(Object value, Object divisor) {
        return Numbers.real(Numbers.apply("%", value, divisor));
    }
}
