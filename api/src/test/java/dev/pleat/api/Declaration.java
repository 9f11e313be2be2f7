package dev.pleat.api;

/**
 * A type or member that users can name.
 *
 * @param owner the qualified name of the type that it is a member of, or its own if it is a type
 * @param signature everything about it that a user's code can depend on
 * @param described whether it has a comment, or overrides a method that has one
 */
record Declaration(Kind kind, String owner, String name, String signature, boolean described) {
    enum Kind {
        TYPE,
        FIELD,
        CONSTRUCTOR,
        METHOD
    }
}
