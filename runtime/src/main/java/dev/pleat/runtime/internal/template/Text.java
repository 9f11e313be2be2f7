package dev.pleat.runtime.internal.template;

/** A string builder that pays for what it holds before it grows. */
final class Text {
    private final StringBuilder builder = new StringBuilder();
    private final Budget budget;

    Text(Budget budget) {
        this.budget = budget;
    }

    Text append(String text) {
        reserve(text.length());
        builder.append(text);
        return this;
    }

    Text append(int codePoint) {
        reserve(Character.charCount(codePoint));
        builder.appendCodePoint(codePoint);
        return this;
    }

    Text repeat(String text, long times) {
        int count = (int) Math.min(Math.max(times, 0), Integer.MAX_VALUE);
        reserve((long) text.length() * count);
        for (int i = 0; i < count && !text.isEmpty(); i++) {
            builder.append(text);
        }
        return this;
    }

    private void reserve(long length) {
        budget.checkTextLength(builder.length() + length);
        budget.allocate(2 * length);
    }

    @Override
    public String toString() {
        return builder.toString();
    }
}
