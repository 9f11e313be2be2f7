package dev.pleat.runtime.internal.text;

/** Text from a file, made fit for a one-line message. */
public final class Excerpt {
    private static final int LONGEST = 60;

    private Excerpt() {}

    public static String of(String text) {
        String shown = text.length() > LONGEST ? text.substring(0, LONGEST) + "..." : text;
        return '"' + shown.replace("\n", "\\n").replace("\r", "\\r") + '"';
    }
}
