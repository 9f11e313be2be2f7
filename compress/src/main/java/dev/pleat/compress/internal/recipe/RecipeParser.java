package dev.pleat.compress.internal.recipe;

import dev.pleat.compress.RecipeException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/**
 * Parses recipes.
 *
 * <pre>
 * recipe   = step { space step }
 * step     = word [ "(" [ argument { "," argument } ] ")" ]
 * argument = [ word "=" ] word
 * </pre>
 *
 * A word runs up to a space or one of {@code ( ) , =}, so {@code drop-last}, {@code 0.25} and {@code 2:4} are words.
 */
final class RecipeParser {
    private static final String PUNCTUATION = "(),=";
    private static final int LONGEST = 4096;

    private final String text;
    private final List<StepType> known;
    private int at;

    RecipeParser(String text, List<StepType> known) {
        if (text.length() > LONGEST) {
            throw new RecipeException("The recipe has " + text.length()
                    + " characters, and the most that Pleat reads is " + LONGEST + ". Shorten it.");
        }
        this.text = text;
        this.known = known;
    }

    List<Recipe.Entry> entries() {
        List<Recipe.Entry> entries = new ArrayList<>();
        do {
            entries.add(step());
            if (at < text.length() && !Character.isWhitespace(text.charAt(at))) {
                throw new Place(text, at).error("steps are separated by spaces");
            }
        } while (nextPlace().index() < text.length());
        return List.copyOf(entries);
    }

    private Recipe.Entry step() {
        Place place = nextPlace();
        String name = word("a step. " + knownSteps());
        StepType type = known.stream()
                .filter(candidate -> candidate.name().equals(name))
                .findFirst()
                .orElseThrow(() -> place.error("there is no step '" + name + "'. " + knownSteps()));
        Map<String, Value> values = new HashMap<>();
        List<String> written = new ArrayList<>();
        if (accept('(') && !accept(')')) {
            do {
                written.add(argument(type, values));
            } while (accept(','));
            if (!accept(')')) {
                throw nextPlace().error("expected ',' or ')'");
            }
        }
        return new Recipe.Entry(
                written.isEmpty() ? name : name + "(" + String.join(", ", written) + ")",
                type.factory().apply(new Arguments(type, place, values)));
    }

    /** Adds one argument to {@code values}, and returns its text. */
    private String argument(StepType type, Map<String, Value> values) {
        String usage = "Write " + type.usage();
        Place place = nextPlace();
        String first = word("an argument. " + usage);
        if (type.parameters().isEmpty()) {
            throw place.error(type.name() + " takes no arguments");
        }
        if (!accept('=')) {
            if (text.substring(0, at).matches("(?s).*\\d,\\d+")) {
                throw place.error(
                        "a number is written with a decimal point, as in 0.5, and further arguments with their names. "
                                + usage);
            } else if (!values.isEmpty()) {
                throw place.error("only the first argument may go without a name. " + usage);
            }
            String main = type.parameters().getFirst();
            values.put(main, new Value(main, first, place));
            return first;
        }
        if (!type.parameters().contains(first)) {
            throw place.error(type.name() + " has no argument '" + first + "'. " + usage);
        }
        Place valuePlace = nextPlace();
        String value = word("a value for " + first);
        if (values.put(first, new Value(first, value, valuePlace)) != null) {
            throw place.error(first + " is given twice");
        }
        return first + "=" + value;
    }

    private String word(String wanted) {
        Place start = nextPlace();
        at = start.index();
        while (at < text.length()
                && !Character.isWhitespace(text.charAt(at))
                && PUNCTUATION.indexOf(text.charAt(at)) < 0) {
            at++;
        }
        if (at == start.index()) {
            throw start.error("expected " + wanted);
        }
        return text.substring(start.index(), at);
    }

    private boolean accept(char punctuation) {
        int next = nextPlace().index();
        if (next == text.length() || text.charAt(next) != punctuation) {
            return false;
        }
        at = next + 1;
        return true;
    }

    /** The next character that is not a space. */
    private Place nextPlace() {
        int next = at;
        while (next < text.length() && Character.isWhitespace(text.charAt(next))) {
            next++;
        }
        return new Place(text, next);
    }

    private String knownSteps() {
        return known.stream().map(StepType::usage).collect(Collectors.joining("; ", "The steps are: ", ""));
    }
}
