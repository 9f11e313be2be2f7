package dev.pleat.runtime.internal.template;

/**
 * What one rendering may spend. Memory is counted as it is allocated and never refunded, which bounds what is live.
 * Some real templates revisit or recopy the whole conversation at each message, so the allowances grow with it.
 */
final class Budget {
    private static final long STEPS = 10_000_000;
    private static final long BYTES = 96_000_000;
    private static final long TEXT_LENGTH = 8_000_000;
    private static final int DEPTH = 500;
    private static final int CHARACTERS_PER_STEP = 16;
    /** A reference and the small object behind it. */
    private static final int ITEM_BYTES = 56;

    private final long maxSteps;
    private final long maxBytes;
    private final long maxTextLength;
    private long steps;
    private long bytes;
    private int depth;

    Budget(long inputCharacters, long messages) {
        maxSteps = STEPS + 50 * messages * messages + 16 * inputCharacters;
        maxBytes = BYTES + 8 * messages * messages + (128 + 4 * messages) * inputCharacters;
        maxTextLength = Math.min(TEXT_LENGTH + 8 * inputCharacters, Integer.MAX_VALUE / 4);
    }

    void step(long count) {
        steps += count;
        if (steps > maxSteps) {
            throw new TemplateError("it runs past the limit of " + maxSteps + " steps");
        }
    }

    /** Steps into a nested expression, statement or value. */
    void enter() {
        step(1);
        if (++depth > DEPTH) {
            throw new TemplateError("it recurses past the limit of " + DEPTH + " levels");
        }
    }

    void leave() {
        depth--;
    }

    /** Pays for one pass over a value, if it is a string. */
    void scan(Object value) {
        if (Values.isString(value)) {
            step(value.toString().length() / CHARACTERS_PER_STEP);
        }
    }

    /** Pays for the worst case of a search, which tries the whole pattern at each position. */
    void search(long positions, long patternLength) {
        step(Math.max(positions, 0) * patternLength / (4 * CHARACTERS_PER_STEP));
    }

    void allocate(long byteCount) {
        bytes += byteCount;
        if (bytes > maxBytes) {
            throw new TemplateError("it allocates past the limit of " + maxBytes + " bytes");
        }
    }

    /** Pays for a collection of new items. */
    void allocateItems(long count) {
        step(count);
        allocate((count + 1) * ITEM_BYTES);
    }

    void checkTextLength(long length) {
        if (length > maxTextLength) {
            throw new TemplateError("it builds text past the limit of " + maxTextLength + " characters");
        }
    }

    /** Pays for a new string, which must be at most a few times the size of one already paid for. */
    String keep(String text) {
        checkTextLength(text.length());
        allocate(2L * text.length());
        return text;
    }
}
