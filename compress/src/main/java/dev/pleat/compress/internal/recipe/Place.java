package dev.pleat.compress.internal.recipe;

import dev.pleat.compress.RecipeException;

/** A character of a recipe. */
record Place(String recipe, int index) {
    RecipeException error(String fault) {
        String where = index < recipe.length() ? "at character " + (index + 1) : "at its end";
        return new RecipeException(
                "The recipe '" + recipe.replaceAll("\\s", " ") + "' is wrong " + where + ": " + fault + ".");
    }
}
