package dev.pleat.runtime.internal.template;

import java.util.List;
import java.util.Map;

/** Python's {@code str} and {@code repr}. Values that Python prints as a memory address are refused. */
final class Printer {
    private final Text text;
    private final Budget budget;

    private Printer(Budget budget) {
        this.text = new Text(budget);
        this.budget = budget;
    }

    static String str(Object value, Budget budget) {
        if (Values.isString(value)) {
            return value.toString();
        }
        return value instanceof Value.Undefined ? "" : repr(value, budget);
    }

    private static String repr(Object value, Budget budget) {
        Printer printer = new Printer(budget);
        printer.print(value);
        return printer.text.toString();
    }

    private void print(Object value) {
        budget.enter();
        if (value instanceof String string) {
            quote(string);
        } else if (value instanceof Value.Markup markup) {
            list("Markup(", List.of(markup.text()), ")");
        } else if (value instanceof Boolean flag) {
            text.append(flag ? "True" : "False");
        } else if (value instanceof Number) {
            text.append(value instanceof Double real ? Numbers.repr(real, budget) : value.toString());
        } else if (value instanceof Map<?, ?> map) {
            dictionary(map);
        } else if (value instanceof List<?> items && Sequence.isView(items)) {
            list(Values.typeName(items) + "([", items, "])");
        } else if (value instanceof List<?> items && Sequence.isTuple(items)) {
            list("(", items, items.size() == 1 ? ",)" : ")");
        } else if (value instanceof List<?> items && !(items instanceof Sequence)) {
            list("[", items, "]");
        } else if (Values.isNone(value) || value instanceof Value.Undefined) {
            text.append(Values.typeName(value));
        } else {
            throw TemplateError.unsupported("printing " + Values.typeName(value));
        }
        budget.leave();
    }

    private void list(String opening, List<?> items, String closing) {
        text.append(opening);
        for (int i = 0; i < items.size(); i++) {
            text.append(i == 0 ? "" : ", ");
            print(items.get(i));
        }
        text.append(closing);
    }

    private void dictionary(Map<?, ?> map) {
        text.append("{");
        String separator = "";
        for (Map.Entry<?, ?> entry : map.entrySet()) {
            text.append(separator);
            print(entry.getKey());
            text.append(": ");
            print(entry.getValue());
            separator = ", ";
        }
        text.append("}");
    }

    private void quote(String string) {
        char quote = string.contains("'") && !string.contains("\"") ? '"' : '\'';
        text.append(quote);
        string.codePoints().forEach(codePoint -> {
            int named = "\n\r\t".indexOf(codePoint);
            if (codePoint == quote || codePoint == '\\') {
                text.append('\\').append(codePoint);
            } else if (named >= 0) {
                text.append('\\').append("nrt".charAt(named));
            } else if (isPrintable(codePoint)) {
                text.append(codePoint);
            } else {
                text.append(escape(codePoint));
            }
        });
        text.append(quote);
    }

    private static boolean isPrintable(int codePoint) {
        return switch (Character.getType(codePoint)) {
            case Character.CONTROL,
                    Character.FORMAT,
                    Character.SURROGATE,
                    Character.PRIVATE_USE,
                    Character.UNASSIGNED -> false;
            default -> codePoint == ' ' || !Character.isSpaceChar(codePoint);
        };
    }

    private static String escape(int codePoint) {
        if (codePoint <= 0xff) {
            return "\\x" + hex(codePoint, 2);
        }
        return codePoint <= 0xffff ? "\\u" + hex(codePoint, 4) : "\\U" + hex(codePoint, 8);
    }

    static String hex(int value, int width) {
        String digits = Integer.toHexString(value);
        return "00000000".substring(0, width - digits.length()) + digits;
    }
}
