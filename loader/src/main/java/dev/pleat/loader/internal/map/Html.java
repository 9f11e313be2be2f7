package dev.pleat.loader.internal.map;

/** Markup that is being written. Only templates are markup: every value put into one is escaped. */
public final class Html {
    private final StringBuilder markup = new StringBuilder();

    /** Appends a template, with the next value in place of each {@code {}}. */
    public Html add(String template, Object... values) {
        int from = 0;
        for (Object value : values) {
            int at = template.indexOf("{}", from);
            markup.append(template, from, at);
            escape(value.toString());
            from = at + 2;
        }
        markup.append(template, from, template.length());
        return this;
    }

    private void escape(String text) {
        for (int i = 0; i < text.length(); i++) {
            char next = text.charAt(i);
            if ("&<>\"'".indexOf(next) >= 0) {
                markup.append("&#").append((int) next).append(';');
            } else {
                markup.append(next);
            }
        }
    }

    @Override
    public String toString() {
        return markup.toString();
    }
}
