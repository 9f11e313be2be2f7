package dev.pleat.runtime.internal.text;

import java.util.List;

/** Cuts streamed text at the first stop string, holding back whatever could still become one. */
public final class StopStrings {
    private final List<String> stops;
    private final StringBuilder held = new StringBuilder();
    private boolean found;

    public StopStrings(List<String> stops) {
        this.stops = stops;
    }

    /** Takes more text, and returns what is now known to come before any stop string. */
    public String accept(String text) {
        if (found) {
            return "";
        }
        held.append(text);
        int end = held.length();
        for (String stop : stops) {
            int at = held.indexOf(stop);
            if (at >= 0) {
                found = true;
                end = Math.min(end, at);
            }
        }
        String ready = release(found ? end : possibleStart());
        if (found) {
            held.setLength(0);
        }
        return ready;
    }

    public boolean found() {
        return found;
    }

    /** Ends the text, and returns what was held back for a stop string that never came. */
    public String finish() {
        return release(held.length());
    }

    private int possibleStart() {
        String text = held.toString();
        for (int at = 0; at < text.length(); at++) {
            for (String stop : stops) {
                if (stop.regionMatches(0, text, at, text.length() - at)) {
                    return at;
                }
            }
        }
        return text.length();
    }

    private String release(int end) {
        String text = held.substring(0, end);
        held.delete(0, end);
        return text;
    }
}
