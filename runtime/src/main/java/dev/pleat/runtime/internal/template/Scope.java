package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The names bound in one frame: the template, one pass of a loop, a macro's call or a captured block. */
final class Scope {
    private final Map<String, Object> values = new HashMap<>();
    private final @Nullable Scope parent;
    private final Budget budget;
    private boolean retained;

    Scope(Budget budget) {
        this(null, budget);
    }

    private Scope(@Nullable Scope parent, Budget budget) {
        this.parent = parent;
        this.budget = budget;
    }

    Scope child() {
        return new Scope(this, budget);
    }

    Budget budget() {
        return budget;
    }

    Object get(String name) {
        for (Scope scope = this; scope != null; scope = scope.parent) {
            Object value = scope.values.get(name);
            if (value instanceof Value.Unsupported missing) {
                throw TemplateError.unsupported(missing.construct());
            } else if (value != null) {
                return value;
            }
        }
        return Value.Undefined.named(name);
    }

    void set(String name, Object value) {
        budget.step(1);
        if (values.put(name, value) == null && retained) {
            budget.allocateItems(1);
        }
    }

    /** Starts paying for this frame's memory, because a value now refers to it and may outlive it. */
    void retain() {
        for (Scope scope = this; scope != null && !scope.retained; scope = scope.parent) {
            scope.retained = true;
            budget.allocateItems(2L * scope.values.size() + 2);
        }
    }

    Object evaluate(Expression expression) {
        budget.enter();
        Object value = expression.evaluate(this);
        budget.leave();
        return value;
    }

    List<Object> evaluateAll(List<Expression> expressions) {
        List<Object> results = new ArrayList<>(expressions.size());
        for (Expression expression : expressions) {
            results.add(evaluate(expression));
        }
        return results;
    }

    boolean holds(Expression condition) {
        return Values.isTrue(evaluate(condition));
    }

    String capture(Statement body) {
        Text text = new Text(budget);
        body.execute(this, text);
        return text.toString();
    }
}
