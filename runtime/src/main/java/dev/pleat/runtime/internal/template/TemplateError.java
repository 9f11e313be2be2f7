package dev.pleat.runtime.internal.template;

/** A failure inside a template. It gains its line on the way out, and {@link ChatTemplate} adds the name. */
class TemplateError extends RuntimeException {
    private static final long serialVersionUID = 1;

    private int line;

    TemplateError(String message) {
        super(message);
    }

    static TemplateError unsupported(String construct) {
        return new TemplateError(construct + " is not supported");
    }

    /** Records the line, unless something further in already has. */
    TemplateError at(int sourceLine) {
        if (line == 0) {
            line = sourceLine;
        }
        return this;
    }

    /** The line, counted from 1, or 0 if the fault is in the inputs. */
    int line() {
        return line;
    }

    /** The template's own call of {@code raise_exception}. */
    static final class Raised extends TemplateError {
        private static final long serialVersionUID = 1;

        Raised(String message) {
            super(message);
        }
    }
}
