package dev.pleat.runtime.internal.regex;

/** A pattern is malformed, or has a construct that {@link Regex} lacks. The message is a noun phrase that names it. */
public final class UnsupportedPattern extends RuntimeException {
    private static final long serialVersionUID = 1;

    UnsupportedPattern(String construct) {
        super(construct);
    }
}
