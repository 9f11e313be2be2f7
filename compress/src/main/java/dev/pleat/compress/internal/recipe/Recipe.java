package dev.pleat.compress.internal.recipe;

import java.util.List;
import java.util.stream.Collectors;

/** Steps in order, each with arguments that have been checked. */
public record Recipe(List<Entry> entries) {
    /** A step, and its text with the spacing made regular. */
    public record Entry(String text, Step step) {}

    public static Recipe parse(String text, List<StepType> known) {
        return new Recipe(new RecipeParser(text, known).entries());
    }

    @Override
    public String toString() {
        return entries.stream().map(Entry::text).collect(Collectors.joining(" "));
    }
}
