package dev.pleat.loader.internal.file;

import dev.pleat.kernels.PleatException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/** A configuration's regular expression for the names of modules, which is stopped if it backtracks without end. */
public final class NamePattern {
    private static final int LONGEST = 4096;
    private static final int MOST_STEPS = 1_000_000;

    private final Pattern pattern;

    /** @throws PatternSyntaxException if it is malformed or too long */
    public NamePattern(String source) {
        if (source.length() > LONGEST) {
            throw new PatternSyntaxException("More than " + LONGEST + " characters", "", -1);
        }
        pattern = Pattern.compile(source);
    }

    public Matcher matcher(String name) {
        return pattern.matcher(new Metered(name));
    }

    /** The JDK's matcher has no limit of its own, but reads each character through this. */
    private final class Metered implements CharSequence {
        private final String name;
        private int steps;

        Metered(String name) {
            this.name = name;
        }

        @Override
        public char charAt(int index) {
            if (++steps > MOST_STEPS) {
                throw new PleatException("The configuration's pattern " + pattern + " backtracks too much on " + name
                        + ". Simplify it.");
            }
            return name.charAt(index);
        }

        @Override
        public int length() {
            return name.length();
        }

        @Override
        public CharSequence subSequence(int start, int end) {
            return name.substring(start, end);
        }

        @Override
        public String toString() {
            return name;
        }
    }
}
