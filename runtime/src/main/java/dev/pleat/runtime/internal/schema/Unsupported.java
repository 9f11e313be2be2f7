package dev.pleat.runtime.internal.schema;

/** Says why a pattern or a bound cannot be guaranteed. Whoever knows the keyword's place turns it into an error. */
final class Unsupported extends RuntimeException {
    private static final long serialVersionUID = 1;

    Unsupported(String reason) {
        super(reason);
    }

    static Unsupported tooLarge() {
        return new Unsupported("it needs too large an automaton");
    }
}
