package dev.pleat.runtime.internal.template;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** Jinja's filters on single values; those on collections are in {@link CollectionFilters}. */
final class Filters {
    private Filters() {}

    static Object apply(Object value, Arguments call) {
        Budget budget = call.budget();
        budget.scan(value);
        return switch (call.callee()) {
            case "default", "d" -> orDefault(value, call.bind("default_value", "boolean"));
            case "tojson" -> Json.dump(value, call);
            case "length", "count" -> Values.length(alone(value, call));
            case "string" -> Value.Markup.like(value, text(value, call));
            case "safe" -> new Value.Markup(text(value, call));
            case "escape", "e" -> Value.Markup.escape(alone(value, call), budget);
            case "upper" -> Value.Markup.like(value, Casing.upper(text(value, call), budget));
            case "lower" -> Value.Markup.like(value, Casing.lower(text(value, call), budget));
            case "capitalize" -> Value.Markup.like(value, Casing.capitalize(text(value, call), budget));
            case "title" -> Casing.titleWords(text(value, call), budget);
            case "trim" -> Value.Markup.like(value, trim(Printer.str(value, budget), call.bind("chars")));
            case "replace" -> replace(value, call.bind("old", "new", "count"));
            case "indent" ->
                Value.Markup.like(value, indent(Values.string(value), call.bind("width", "first", "blank")));
            case "abs" -> Numbers.apply("*", value, Math.copySign(1, Numbers.real(alone(value, call))) < 0 ? -1L : 1L);
            case "int" -> toInteger(value, call.bind("default"));
            case "float" -> toReal(value, call.bind("default"));
            default -> CollectionFilters.apply(value, call);
        };
    }

    /** The operand of a filter that takes no arguments. */
    static Object alone(Object value, Arguments call) {
        call.bind();
        return value;
    }

    private static String text(Object value, Arguments call) {
        return Printer.str(alone(value, call), call.budget());
    }

    private static Object orDefault(Object value, Arguments call) {
        boolean missing = value instanceof Value.Undefined || (call.flag(1) && !Values.isTrue(value));
        return missing ? call.optional(0, "") : value;
    }

    private static String trim(String text, Arguments call) {
        return call.budget().keep(Strings.strip(text, Strings.stripped(text, call.orNone(0), call.budget())));
    }

    private static String replace(Object value, Arguments call) {
        Budget budget = call.budget();
        String old = Printer.str(call.required(0), budget);
        String replacement = Printer.str(call.required(1), budget);
        return Strings.replace(Printer.str(value, budget), old, replacement, call.integer(2, -1), budget);
    }

    /** An indent given as a string or as a number of spaces. */
    static String indentation(Object width, Budget budget) {
        return Values.isString(width)
                ? width.toString()
                : new Text(budget).repeat(" ", Numbers.integer(width)).toString();
    }

    private static String indent(String text, Arguments call) {
        String indentation = indentation(call.optional(0, 4L), call.budget());
        List<String> lines = Strings.lines(text + "\n", false, call.budget());
        Text result =
                new Text(call.budget()).append(call.flag(1) ? indentation : "").append(lines.get(0));
        for (String line : lines.subList(1, lines.size())) {
            result.append("\n")
                    .append(line.isEmpty() && !call.flag(2) ? "" : indentation)
                    .append(line);
        }
        return result.toString();
    }

    private static Object toInteger(Object value, Arguments call) {
        if (Numbers.isInteger(value)) {
            return value instanceof Boolean ? (Object) Numbers.integer(value) : value;
        }
        Double real = real(value, call.budget());
        String digits = Values.isString(value) ? Numbers.plainDigits(value.toString()) : "";
        if (digits.matches("[-+]?[0-9]++")) {
            return Numbers.parseInteger(digits);
        }
        return real == null || !Double.isFinite(real) ? call.optional(0, 0L) : Numbers.truncate(real);
    }

    private static Object toReal(Object value, Arguments call) {
        Double real = real(value, call.budget());
        return real == null ? call.optional(0, 0.0) : real;
    }

    private static @Nullable Double real(Object value, Budget budget) {
        Values.requireDefined(value);
        if (Values.isString(value)) {
            budget.step(20L + value.toString().length());
            return Numbers.parseReal(value.toString());
        }
        return Numbers.isNumber(value) ? Double.valueOf(Numbers.real(value)) : null;
    }
}
