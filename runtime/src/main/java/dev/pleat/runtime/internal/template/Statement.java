package dev.pleat.runtime.internal.template;

import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A node that writes output or binds names. */
interface Statement {
    Flow execute(Scope scope, Text output);

    /** What the enclosing loop does next. */
    enum Flow {
        NEXT,
        BREAK,
        CONTINUE
    }

    record Line(int number, Statement statement) {}

    record Block(List<Line> lines) implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            for (Line line : lines) {
                try {
                    scope.budget().enter();
                    Flow flow = line.statement().execute(scope, output);
                    scope.budget().leave();
                    if (flow != Flow.NEXT) {
                        return flow;
                    }
                } catch (TemplateError error) {
                    throw error.at(line.number());
                }
            }
            return Flow.NEXT;
        }
    }

    /** A body with the names that start undefined in it; see {@link Frames}. */
    record Frame(Set<String> locals, Statement body) implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            locals.forEach(name -> scope.set(name, Value.Undefined.named(name)));
            return body.execute(scope, output);
        }
    }

    record Output(Expression value) implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            output.append(Printer.str(scope.evaluate(value), scope.budget()));
            return Flow.NEXT;
        }
    }

    record Assign(Target target, Expression value) implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            target.assign(scope.evaluate(value), scope);
            return Flow.NEXT;
        }
    }

    record Branch(Expression condition, Statement body) {}

    record If(List<Branch> branches, Statement otherwise) implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            for (Branch branch : branches) {
                if (scope.holds(branch.condition())) {
                    return branch.body().execute(scope, output);
                }
            }
            return otherwise.execute(scope, output);
        }
    }

    record For(Target target, Expression items, @Nullable Expression condition, Statement body, Statement otherwise)
            implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            List<?> all = Values.items(scope.evaluate(items), scope.budget());
            Expression filter = condition;
            Loop loop = filter == null
                    ? new Loop(all)
                    : new Loop(all, item -> bind(item, scope).holds(filter), scope.budget());
            // Jinja runs "else" unless some pass reaches the end of the body.
            boolean completedPass = false;
            while (loop.advance()) {
                Scope pass = bind(loop.current(), scope);
                pass.set("loop", loop);
                Flow flow = body.execute(pass, output);
                if (flow == Flow.BREAK) {
                    break;
                }
                completedPass |= flow == Flow.NEXT;
            }
            return completedPass ? Flow.NEXT : otherwise.execute(scope.child(), output);
        }

        private Scope bind(Object item, Scope scope) {
            Scope pass = scope.child();
            target.assign(item, pass);
            return pass;
        }
    }

    record Jump(Flow flow) implements Statement {
        @Override
        public Flow execute(Scope scope, Text output) {
            return flow;
        }
    }
}
