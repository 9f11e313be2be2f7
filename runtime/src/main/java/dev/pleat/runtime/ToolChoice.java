package dev.pleat.runtime;

import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Whether a model may or must call one of its {@link Tool}s. Immutable. */
public final class ToolChoice {
    private static final ToolChoice AUTO = new ToolChoice("auto", null);
    private static final ToolChoice NONE = new ToolChoice("none", null);
    private static final ToolChoice REQUIRED = new ToolChoice("required", null);

    private final String kind;
    private final @Nullable String name;

    private ToolChoice(String kind, @Nullable String name) {
        this.kind = kind;
        this.name = name;
    }

    /** The model decides whether to answer or to call. */
    public static ToolChoice auto() {
        return AUTO;
    }

    /** The model answers, and is not told of the tools. */
    public static ToolChoice none() {
        return NONE;
    }

    /** The model calls at least one tool, and writes no text. */
    public static ToolChoice required() {
        return REQUIRED;
    }

    /** The model calls this tool once, and writes no text. */
    public static ToolChoice named(String name) {
        return new ToolChoice("named", Objects.requireNonNull(name, "name"));
    }

    /** The tool that must be called, if one is named. */
    public Optional<String> name() {
        return Optional.ofNullable(name);
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof ToolChoice choice && kind.equals(choice.kind) && Objects.equals(name, choice.name);
    }

    @Override
    public int hashCode() {
        return Objects.hash(kind, name);
    }

    @Override
    public String toString() {
        return name == null ? kind : kind + "(" + name + ")";
    }
}
