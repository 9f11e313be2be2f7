package dev.pleat.runtime.internal.tokenizer;

/**
 * A token that is found by its spelling before the text is cut into words.
 *
 * @param special whether it is a marker and not text
 * @param normalized whether it is looked for, itself normalized, in the normalized text
 * @param singleWord whether it counts only when no word character touches it
 * @param stripsLeft whether it swallows the white space before it
 * @param stripsRight whether it swallows the white space after it
 */
record AddedToken(
        int id,
        String content,
        boolean special,
        boolean normalized,
        boolean singleWord,
        boolean stripsLeft,
        boolean stripsRight) {

    AddedToken withId(int newId) {
        return new AddedToken(newId, content, special, normalized, singleWord, stripsLeft, stripsRight);
    }
}
