package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Finds, while parsing, the names that start undefined in each frame: the template, or the body of a loop, macro or
 * captured block. To Jinja, a name is local to a frame if the frame's first mention of it is an unconditional
 * assignment and no frame around mentions it. Until that assignment, inner frames do not see an input of that name.
 */
final class Frames {
    private Frame current = new Frame();

    private static final class Frame {
        final Set<String> mentioned = new HashSet<>();
        final Set<String> locals = new HashSet<>();
        final List<Set<String>> innerLocals = new ArrayList<>();
        int openConditions;
    }

    /** Parses a body as a frame in which the given names are already bound. */
    Statement frame(Collection<String> bound, Supplier<Statement> parser) {
        Frame outer = current;
        Frame frame = new Frame();
        frame.mentioned.addAll(bound);
        current = frame;
        Statement body = parser.get();
        current = outer;
        frame.innerLocals.forEach(locals -> locals.removeIf(frame.mentioned::contains));
        outer.innerLocals.addAll(frame.innerLocals);
        outer.innerLocals.add(frame.locals);
        return new Statement.Frame(frame.locals, body);
    }

    Statement conditionally(Supplier<Statement> parser) {
        current.openConditions++;
        Statement statement = parser.get();
        current.openConditions--;
        return statement;
    }

    void read(String name) {
        current.mentioned.add(name);
    }

    void assign(String name) {
        if (current.mentioned.add(name) && current.openConditions == 0) {
            current.locals.add(name);
        }
    }
}
