package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** transformers' {@code tojson}, which is Python's {@code json.dumps} with non-ASCII text left as it is. */
final class Json {
    private final Budget budget;
    private final Text text;
    private final boolean asciiOnly;
    private final @Nullable String indent;
    private final String itemSeparator;
    private final String keySeparator;
    private final boolean sortKeys;

    private Json(Arguments options) {
        budget = options.budget();
        text = new Text(budget);
        asciiOnly = options.flag(0);
        indent = Values.isNone(options.orNone(1)) ? null : Filters.indentation(options.required(1), budget);
        List<?> separators = Values.isNone(options.orNone(2))
                ? List.of(indent == null ? ", " : ",", ": ")
                : Values.items(options.required(2), budget);
        if (separators.size() != 2) {
            throw new TemplateError("'tojson' needs exactly two separators");
        }
        itemSeparator = Values.string(separators.get(0));
        keySeparator = Values.string(separators.get(1));
        sortKeys = options.flag(3);
    }

    static String dump(Object value, Arguments arguments) {
        Json json = new Json(arguments.bind("ensure_ascii", "indent", "separators", "sort_keys"));
        json.write(value, 0);
        return json.text.toString();
    }

    private void write(Object value, int level) {
        budget.enter();
        if (Values.isString(value)) {
            quote(value.toString());
        } else if (value instanceof Map<?, ?> map) {
            object(map, level);
        } else if (value instanceof List<?> items && Sequence.isListOrTuple(items)) {
            text.append("[");
            for (int i = 0; i < items.size(); i++) {
                startItem(i, level + 1);
                write(items.get(i), level + 1);
            }
            close("]", items.size(), level);
        } else {
            text.append(scalar(value));
        }
        budget.leave();
    }

    private void object(Map<?, ?> map, int level) {
        List<Map.Entry<?, ?>> entries = new ArrayList<>(map.entrySet());
        if (sortKeys) {
            entries.sort((left, right) -> Comparisons.compare(left.getKey(), right.getKey(), budget));
        }
        text.append("{");
        for (int i = 0; i < entries.size(); i++) {
            Object key = entries.get(i).getKey();
            startItem(i, level + 1);
            quote(key instanceof String name ? name : scalar(key));
            text.append(keySeparator);
            write(entries.get(i).getValue(), level + 1);
        }
        close("}", entries.size(), level);
    }

    private void startItem(int index, int level) {
        text.append(index == 0 ? "" : itemSeparator);
        newLine(level);
    }

    private void close(String bracket, int items, int level) {
        if (items > 0) {
            newLine(level);
        }
        text.append(bracket);
    }

    private void newLine(int level) {
        if (indent != null) {
            text.append("\n").repeat(indent, level);
        }
    }

    private String scalar(Object value) {
        if (value instanceof Double real && Double.isFinite(real)) {
            return Numbers.repr(real, budget);
        } else if (Numbers.isNumber(value)) {
            // Java spells true, false, NaN and Infinity as Python's JSON does.
            return value.toString();
        } else if (Values.isNone(value)) {
            return "null";
        }
        throw Values.wrongType("something that JSON can hold", value);
    }

    private void quote(String string) {
        text.append('"');
        for (int i = 0; i < string.length(); i++) {
            char character = string.charAt(i);
            int named = "\"\\\n\r\t\b\f".indexOf(character);
            if (named >= 0) {
                text.append('\\').append("\"\\nrtbf".charAt(named));
            } else if (character < ' ' || (asciiOnly && character > '~')) {
                text.append("\\u").append(Printer.hex(character, 4));
            } else {
                text.append(character);
            }
        }
        text.append('"');
    }
}
