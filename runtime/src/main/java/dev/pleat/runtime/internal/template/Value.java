package dev.pleat.runtime.internal.template;

import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The template values that Java has no type for. The rest are {@code Boolean}, {@code Long}, {@code Double},
 * {@code String}, {@code List}, {@code Map}, {@link Sequence}, {@link Loop} and, for inputs that can be printed but not
 * computed with, {@code BigInteger}. No value is null.
 */
final class Value {
    static final Object NONE = None.INSTANCE;

    private Value() {}

    private enum None {
        INSTANCE
    }

    /** Prints as nothing, is false and is empty; any other use fails with the reason. */
    record Undefined(Object subject, String complaint) {
        Undefined(String reason) {
            this("", reason);
        }

        static Undefined named(Object name) {
            return new Undefined(name, " is undefined");
        }

        TemplateError error() {
            String name = subject.toString();
            String shown = name.length() > 80 ? name.substring(0, 80) + "..." : name;
            return new TemplateError(name.isEmpty() ? complaint : "'" + shown + "'" + complaint);
        }
    }

    /** A string marked by {@code safe}. Even with autoescaping off, it HTML-escapes a plain string added to it. */
    record Markup(String text) {
        static Markup escape(Object value, Budget budget) {
            if (value instanceof Markup markup) {
                return markup;
            }
            Text escaped = new Text(budget);
            Printer.str(value, budget).chars().forEach(character -> {
                switch (character) {
                    case '&' -> escaped.append("&amp;");
                    case '<' -> escaped.append("&lt;");
                    case '>' -> escaped.append("&gt;");
                    case '"' -> escaped.append("&#34;");
                    case '\'' -> escaped.append("&#39;");
                    default -> escaped.append(character);
                }
            });
            return new Markup(escaped.toString());
        }

        /** Marks text if the string it was derived from was marked. */
        static Object like(Object original, String text) {
            return original instanceof Markup ? new Markup(text) : text;
        }

        @Override
        public String toString() {
            return text;
        }
    }

    /** What a name is bound to when Jinja gives it a meaning that is missing here. Reading it fails. */
    record Unsupported(String construct) {}

    /** A macro, a global function or a method bound to its owner. */
    record Callable(String name, Function<Arguments, Object> body) {}

    /** What {@code map}, {@code select} and their kin return: always true, without a length, and readable once. */
    record Generator(Iterator<?> remaining) {}

    /** The one mutable value, which carries assignments out of a loop. */
    static final class Namespace {
        private final Map<String, Object> fields = new LinkedHashMap<>();

        @Nullable
        Object get(String name) {
            return fields.get(name);
        }

        void set(String name, Object value, Budget budget) {
            if (name.startsWith("_")) {
                throw new TemplateError("a namespace's attribute cannot start with an underscore");
            }
            if (fields.put(name, value) == null) {
                budget.allocateItems(1);
            }
        }
    }
}
