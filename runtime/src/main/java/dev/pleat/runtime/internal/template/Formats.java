package dev.pleat.runtime.internal.template;

import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The common cases of Python's format strings: {@code str.format} and {@code strftime}. */
final class Formats {
    private static final Pattern BRACE_FIELD = Pattern.compile("\\{\\{|\\}\\}|\\{([^{}]*+)\\}|[{}]");
    private static final Pattern TIME_FIELD = Pattern.compile("%(-?)(.?)");

    private Formats() {}

    static String braces(String format, Arguments arguments) {
        int[] automatic = {0};
        return substitute(format, BRACE_FIELD, arguments.budget(), field -> {
            String name = field.group(1);
            Object value;
            if (name == null && field.group().length() == 2) {
                return field.group().substring(1);
            } else if (name != null && name.length() < 5 && name.chars().allMatch(Character::isDigit)) {
                value = arguments.required(name.isEmpty() ? automatic[0]++ : Integer.parseInt(name));
            } else {
                value = arguments.keywords().get(name);
            }
            if (value == null) {
                throw TemplateError.unsupported("the format field '" + field.group() + "'");
            }
            return Printer.str(value, arguments.budget());
        });
    }

    /** Formats as the C locale does, which is what Python uses unless told otherwise. */
    static String time(String format, LocalDateTime time, Budget budget) {
        return substitute(format, TIME_FIELD, budget, field -> {
            budget.step(50);
            String pattern = switch (field.group(2)) {
                case "Y" -> "uuuu";
                case "y" -> "uu";
                case "m" -> "MM";
                case "B" -> "MMMM";
                case "b" -> "MMM";
                case "d" -> "dd";
                case "e" -> "ppd";
                case "A" -> "EEEE";
                case "a" -> "EEE";
                case "H" -> "HH";
                case "I" -> "hh";
                case "M" -> "mm";
                case "S" -> "ss";
                case "p" -> "a";
                case "F" -> "uuuu-MM-dd";
                case "T" -> "HH:mm:ss";
                // transformers' clock carries no zone.
                case "Z", "z" -> "";
                case "%" -> "'%'";
                default -> throw TemplateError.unsupported("the time format '" + field.group() + "'");
            };
            String text = DateTimeFormatter.ofPattern(pattern, Locale.US).format(time);
            return field.group(1).isEmpty() ? text : text.replaceFirst("^[0 ]+(?=[0-9]+$)", "");
        });
    }

    private static String substitute(
            String source, Pattern fields, Budget budget, Function<Matcher, String> replacement) {
        Text result = new Text(budget);
        Matcher field = fields.matcher(source);
        int copied = 0;
        while (field.find()) {
            budget.step(4);
            result.append(source.substring(copied, field.start())).append(replacement.apply(field));
            copied = field.end();
        }
        return result.append(source.substring(copied)).toString();
    }
}
