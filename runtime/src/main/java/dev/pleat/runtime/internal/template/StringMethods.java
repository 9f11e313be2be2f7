package dev.pleat.runtime.internal.template;

import java.util.List;
import java.util.function.IntPredicate;
import java.util.function.Predicate;

/** Calls of Python's {@code str} methods. An empty parameter name marks one that is given only by position. */
final class StringMethods {
    private final String text;
    private final Arguments call;
    private final Budget budget;

    private StringMethods(String text, Arguments call) {
        this.text = text;
        this.call = call;
        this.budget = call.budget();
    }

    static Object call(Object owner, Arguments call) {
        call.budget().scan(owner);
        Object result = new StringMethods(owner.toString(), call).dispatch();
        if (owner instanceof Value.Markup
                && (result instanceof List
                        || List.of("format", "join", "replace").contains(call.callee()))) {
            throw TemplateError.unsupported("the method '" + call.callee() + "' of a string marked safe");
        }
        return result instanceof String string ? Value.Markup.like(owner, string) : result;
    }

    private Object dispatch() {
        return switch (call.callee()) {
            case "strip" -> budget.keep(Strings.strip(text, stripped()));
            case "lstrip" -> budget.keep(Strings.stripStart(text, stripped()));
            case "rstrip" -> budget.keep(Strings.stripEnd(text, stripped()));
            case "removeprefix" ->
                budget.keep(
                        text.substring(text.startsWith(operand()) ? operand().length() : 0));
            case "removesuffix" ->
                budget.keep(text.substring(
                        0, text.length() - (text.endsWith(operand()) ? operand().length() : 0)));
            case "startswith" -> hasAffix(window()::startsWith);
            case "endswith" -> hasAffix(window()::endsWith);
            case "find", "index" -> find(false);
            case "rfind", "rindex" -> find(true);
            case "count" -> count();
            case "split", "rsplit" -> split(call.bind("sep", "maxsplit"));
            case "splitlines" -> Strings.lines(text, call.bind("keepends").flag(0), budget);
            case "partition", "rpartition" -> partition();
            case "replace" ->
                Strings.replace(text, call.bind("", "", "").string(0), call.string(1), call.integer(2, -1), budget);
            case "join" -> join(Values.items(call.bind("").required(0), budget));
            case "format" -> Formats.braces(text, call);
            case "upper" -> Casing.upper(whole(), budget);
            case "lower" -> Casing.lower(whole(), budget);
            case "capitalize" -> Casing.capitalize(whole(), budget);
            case "title" -> Casing.title(whole(), budget);
            case "islower" -> Strings.isAllCase(whole(), Character::isLowerCase);
            case "isupper" -> Strings.isAllCase(whole(), Character::isUpperCase);
            case "isspace" -> isAll(Strings::isSpace);
            case "isalpha" -> isAll(Character::isLetter);
            case "isdecimal" -> isAll(Character::isDigit);
            default -> throw Methods.unsupported(call);
        };
    }

    /** The text, for a method that takes no arguments and examines each character. */
    private String whole() {
        call.bind();
        budget.step(text.length());
        return text;
    }

    private String operand() {
        return call.bind("").string(0);
    }

    private IntPredicate stripped() {
        return Strings.stripped(text, call.bind("").orNone(0), budget);
    }

    /** The text between the optional second and third arguments. */
    private String window() {
        return call.bind("", "", "").has(1)
                ? Lookup.slice(text, call.orNone(1), call.orNone(2), Value.NONE, budget)
                        .toString()
                : text;
    }

    private boolean hasAffix(Predicate<String> matches) {
        Object affixes = call.required(0);
        for (Object affix : Sequence.isTuple(affixes) ? (List<?>) affixes : List.of(affixes)) {
            budget.step(1);
            budget.scan(affix);
            if (matches.test(Values.string(affix))) {
                return true;
            }
        }
        return false;
    }

    private long find(boolean fromEnd) {
        String window = window();
        String wanted = call.string(0);
        budget.search(window.length() - wanted.length() + 1L, wanted.length());
        int offset = fromEnd ? window.lastIndexOf(wanted) : window.indexOf(wanted);
        long start = call.integer(1, 0);
        if (offset >= 0 && start <= Strings.length(text)) {
            return (start < 0 ? Math.max(0, start + Strings.length(text)) : start) + window.codePointCount(0, offset);
        } else if (call.callee().endsWith("index")) {
            throw new TemplateError("'" + call.callee() + "' found no such text");
        }
        return -1;
    }

    private long count() {
        String window = window();
        return call.string(0).isEmpty()
                ? Strings.length(window) + 1L
                : Strings.split(window, call.string(0), -1, budget).size() - 1L;
    }

    private List<String> split(Arguments options) {
        return split(options.orNone(0), options.integer(1, -1));
    }

    private List<String> split(Object separator, long limit) {
        return call.callee().startsWith("r")
                ? Strings.splitFromEnd(text, separator, limit, budget)
                : Strings.split(text, separator, limit, budget);
    }

    private Object partition() {
        List<String> parts = split(operand(), 1);
        if (parts.size() == 2) {
            return Sequence.tuple(List.of(parts.get(0), operand(), parts.get(1)));
        }
        return Sequence.tuple(call.callee().startsWith("r") ? List.of("", "", text) : List.of(text, "", ""));
    }

    private String join(List<?> items) {
        budget.step(items.size());
        Text joined = new Text(budget);
        for (int i = 0; i < items.size(); i++) {
            joined.append(i == 0 ? "" : text).append(Values.string(items.get(i)));
        }
        return joined.toString();
    }

    private boolean isAll(IntPredicate test) {
        return !text.isEmpty() && whole().codePoints().allMatch(test);
    }
}
