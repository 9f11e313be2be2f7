package dev.pleat.runtime.internal.template;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** A node that has a value. Nodes evaluate their children through {@link Scope#evaluate}, which counts the cost. */
interface Expression {
    Object evaluate(Scope scope);

    /** Gives failures a line of their own, since one tag can span many. */
    record Located(int line, Expression inner) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            try {
                return scope.evaluate(inner);
            } catch (TemplateError error) {
                throw error.at(line);
            }
        }
    }

    record Literal(Object value) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return value;
        }
    }

    record Variable(String name) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return scope.get(name);
        }
    }

    /** A list or a tuple. */
    record Items(List<Expression> items, boolean tuple) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            scope.budget().allocateItems(items.size());
            List<Object> values = scope.evaluateAll(items);
            return tuple ? Sequence.tuple(values) : values;
        }
    }

    record Dictionary(List<Map.Entry<Expression, Expression>> entries) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            scope.budget().allocateItems(2L * entries.size() + 2);
            Map<Object, Object> values = new LinkedHashMap<>();
            for (Map.Entry<Expression, Expression> entry : entries) {
                Object key = Lookup.key(values, scope.evaluate(entry.getKey()), scope.budget());
                values.put(key, scope.evaluate(entry.getValue()));
            }
            return values;
        }
    }

    record Conditional(Expression condition, Expression chosen, Expression otherwise) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return scope.evaluate(scope.holds(condition) ? chosen : otherwise);
        }
    }

    /** "or", which stops on a true left side, or "and", which stops on a false one. */
    record ShortCircuit(boolean stopsOn, Expression left, Expression right) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            Object value = scope.evaluate(left);
            return Values.isTrue(value) == stopsOn ? value : scope.evaluate(right);
        }
    }

    record Not(Expression operand) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return !scope.holds(operand);
        }
    }

    record Sign(boolean negative, Expression operand) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return Numbers.apply("*", scope.evaluate(operand), negative ? -1L : 1L);
        }
    }

    record Operand(String operator, Expression value) {}

    record Arithmetic(Expression first, List<Operand> rest) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            Object result = scope.evaluate(first);
            for (Operand operand : rest) {
                result = Operators.apply(operand.operator(), result, scope.evaluate(operand.value()), scope.budget());
            }
            return result;
        }
    }

    /** A chain such as {@code a < b <= c}, which holds if each neighbouring pair does. */
    record Comparison(Expression first, List<Operand> rest) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            Object left = scope.evaluate(first);
            for (Operand operand : rest) {
                Object right = scope.evaluate(operand.value());
                if (!Comparisons.holds(operand.operator(), left, right, scope.budget())) {
                    return false;
                }
                left = right;
            }
            return true;
        }
    }

    record Attribute(Expression owner, String name) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return Lookup.attribute(scope.evaluate(owner), name);
        }
    }

    record Item(Expression owner, Expression key) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return Lookup.item(scope.evaluate(owner), scope.evaluate(key), scope.budget());
        }
    }

    record Slice(Expression owner, Expression start, Expression stop, Expression step) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return Lookup.slice(
                    scope.evaluate(owner),
                    scope.evaluate(start),
                    scope.evaluate(stop),
                    scope.evaluate(step),
                    scope.budget());
        }
    }

    record ArgumentList(List<Expression> positional, Map<String, Expression> keywords) {
        Arguments evaluate(String callee, Scope scope) {
            List<Object> values = scope.evaluateAll(positional);
            Map<String, Object> named = new LinkedHashMap<>();
            keywords.forEach((name, value) -> named.put(name, scope.evaluate(value)));
            return new Arguments(callee, values, named, scope.budget());
        }
    }

    record Call(Expression callee, ArgumentList arguments) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            Object target = scope.evaluate(callee);
            if (!(target instanceof Value.Callable callable)) {
                throw Values.wrongType("a function", target);
            }
            return callable.body().apply(arguments.evaluate(callable.name(), scope));
        }
    }

    /** A filter or test with its arguments. Names resolve when reached, as an unknown one may be in a dead branch. */
    record Named(String name, ArgumentList arguments) {
        Object filter(Object value, Scope scope) {
            return Filters.apply(value, arguments.evaluate(name, scope));
        }
    }

    record Filter(Expression operand, Named filter) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return filter.filter(scope.evaluate(operand), scope);
        }
    }

    record Test(Expression operand, Named test) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            return Tests.apply(scope.evaluate(operand), test.arguments().evaluate(test.name(), scope));
        }
    }

    /** The text of a set, filter or generation block. */
    record Capture(Statement body, List<Named> filters) implements Expression {
        @Override
        public Object evaluate(Scope scope) {
            Scope inner = scope.child();
            Object value = inner.capture(body);
            for (Named filter : filters) {
                value = filter.filter(value, inner);
            }
            return value;
        }
    }
}
