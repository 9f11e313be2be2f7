package dev.pleat.runtime.internal.template;

import java.util.List;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;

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
            case "startswith" -> hasAffix(text::startsWith);
            case "endswith" -> hasAffix(text::endsWith);
            case "find" -> find(text::indexOf);
            case "rfind" -> find(text::lastIndexOf);
            case "count" -> Strings.split(text, operand(), -1, budget).size() - 1L;
            case "split", "rsplit" -> split(call.bind("sep", "maxsplit"));
            case "splitlines" -> Strings.lines(text, call.bind("keepends").flag(0), budget);
            case "replace" ->
                Strings.replace(text, call.bind("", "", "").string(0), call.string(1), call.integer(2, -1), budget);
            case "join" -> join(Values.items(call.bind("").required(0), budget));
            case "format" -> Formats.braces(text, call);
            case "upper" -> Casing.upper(whole(), budget);
            case "lower" -> Casing.lower(whole(), budget);
            case "capitalize" -> Casing.capitalize(whole(), budget);
            case "title" -> Casing.title(whole(), budget);
            default -> throw Methods.unsupported(call);
        };
    }

    /** The text, for a method that takes no arguments. */
    private String whole() {
        call.bind();
        return text;
    }

    private String operand() {
        return call.bind("").string(0);
    }

    private IntPredicate stripped() {
        return Strings.stripped(text, call.bind("").orNone(0), budget);
    }

    private boolean hasAffix(Predicate<String> matches) {
        Object affixes = call.bind("").required(0);
        for (Object affix : Sequence.isTuple(affixes) ? (List<?>) affixes : List.of(affixes)) {
            budget.step(1);
            budget.scan(affix);
            if (matches.test(Values.string(affix))) {
                return true;
            }
        }
        return false;
    }

    private long find(ToIntFunction<String> search) {
        String wanted = operand();
        budget.search(text.length() - wanted.length() + 1L, wanted.length());
        int offset = search.applyAsInt(wanted);
        return offset < 0 ? -1 : text.codePointCount(0, offset);
    }

    private List<String> split(Arguments options) {
        long limit = options.integer(1, -1);
        return call.callee().equals("rsplit")
                ? Strings.splitFromEnd(text, options.orNone(0), limit, budget)
                : Strings.split(text, options.orNone(0), limit, budget);
    }

    private String join(List<?> items) {
        budget.step(items.size());
        Text joined = new Text(budget);
        for (int i = 0; i < items.size(); i++) {
            joined.append(i == 0 ? "" : text).append(Values.string(items.get(i)));
        }
        return joined.toString();
    }
}
