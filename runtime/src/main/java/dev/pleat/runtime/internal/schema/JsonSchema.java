package dev.pleat.runtime.internal.schema;

import dev.pleat.kernels.PleatException;
import dev.pleat.runtime.internal.grammar.Rule;
import java.lang.ref.SoftReference;
import java.util.LinkedHashMap;
import java.util.Map;

/** Compiles a JSON Schema to the rule for texts that are valid under it. Rules may be shared between threads. */
public final class JsonSchema {
    /** The most arrays and objects that a value has inside each other. */
    private static final int MOST_DEPTH = 64;

    private static final int REMEMBERED = 64;

    private record Source(String text, boolean objectsOnly) {}

    /** A server is sent the same few schemas again and again. Soft references let large ones go when memory is short. */
    private static final Map<Source, SoftReference<Rule>> RECENT = new LinkedHashMap<>(REMEMBERED, 0.75f, true);

    private JsonSchema() {}

    /**
     * Allows the JSON that is valid under a schema.
     *
     * @throws PleatException if the schema is malformed, allows no value, or cannot be guaranteed
     */
    public static Rule of(String schema) {
        return remembered(new Source(schema, false), "The schema");
    }

    /** The same for a tool's arguments, which are an object whatever else the schema allows. */
    public static Rule ofArguments(String schema, String tool) {
        return remembered(new Source(schema, true), "The schema of the tool " + tool);
    }

    private static Rule remembered(Source source, String subject) {
        synchronized (RECENT) {
            SoftReference<Rule> reference = RECENT.get(source);
            Rule known = reference == null ? null : reference.get();
            if (known != null) {
                return known;
            }
        }
        Rule rule = compile(source, subject);
        synchronized (RECENT) {
            RECENT.put(source, new SoftReference<>(rule));
            if (RECENT.size() > REMEMBERED) {
                RECENT.remove(RECENT.keySet().iterator().next());
            }
        }
        return rule;
    }

    private static Rule compile(Source source, String subject) {
        Shape shape;
        try {
            shape = new Compiler(Json.read(source.text(), subject), subject).compile(source.objectsOnly());
        } catch (NumberFormatException e) {
            throw new PleatException(subject + " has a number with too many digits. Remove it.", e);
        }
        if (shape.depth() == Form.IMPOSSIBLE) {
            throw new PleatException(
                    subject + " allows no " + (source.objectsOnly() ? "object" : "value")
                            + " that can be written. Look for bounds or types that contradict each other, and for recursion without an end.");
        } else if (shape.depth() > MOST_DEPTH) {
            throw new PleatException(subject + " requires more than " + MOST_DEPTH + " levels of nesting. Flatten it.");
        }
        return shape.start(MOST_DEPTH);
    }
}
