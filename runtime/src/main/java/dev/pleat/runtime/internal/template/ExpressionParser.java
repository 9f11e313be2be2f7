package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Builds expressions by recursive descent, with Jinja's precedence from loosest to tightest. */
final class ExpressionParser {
    private static final String[][] ARITHMETIC = {{"+", "-"}, {"~"}, {"*", "/", "//", "%"}};

    private static final Expression NONE = new Expression.Literal(Value.NONE);

    private final Tokens tokens;
    private final Frames frames;

    ExpressionParser(Tokens tokens, Frames frames) {
        this.tokens = tokens;
        this.frames = frames;
    }

    /** One expression, or several with commas. In the head of an if or a for, "if" starts no conditional. */
    Expression tuple(boolean allowConditional) {
        List<Expression> items = new ArrayList<>();
        do {
            items.add(allowConditional ? expression() : or());
            if (items.size() == 1 && !tokens.at(",")) {
                return items.get(0);
            }
        } while (tokens.accept(",") && !tokens.at(")", "%}", "}}"));
        return new Expression.Items(items, true);
    }

    Expression expression() {
        tokens.enter();
        Expression result = or();
        while (tokens.accept("if")) {
            Expression condition = or();
            Expression otherwise = tokens.accept("else")
                    ? expression()
                    : new Expression.Literal(new Value.Undefined("a conditional with no 'else' was false"));
            result = new Expression.Conditional(condition, result, otherwise);
        }
        tokens.leave();
        return result;
    }

    private Expression or() {
        Expression left = and();
        while (tokens.accept("or")) {
            left = new Expression.ShortCircuit(true, left, and());
        }
        return left;
    }

    private Expression and() {
        Expression left = not();
        while (tokens.accept("and")) {
            left = new Expression.ShortCircuit(false, left, not());
        }
        return left;
    }

    private Expression not() {
        if (!tokens.accept("not")) {
            return comparison();
        }
        tokens.enter();
        Expression operand = not();
        tokens.leave();
        return new Expression.Not(operand);
    }

    private Expression comparison() {
        Expression first = arithmetic(0);
        List<Expression.Operand> rest = new ArrayList<>();
        while (tokens.at("==", "!=", "<", "<=", ">", ">=", "in")
                || (tokens.at("not") && tokens.peek(1).is("in"))) {
            String operator =
                    (tokens.accept("not") ? "not " : "") + tokens.next().value();
            rest.add(new Expression.Operand(operator, arithmetic(0)));
        }
        return rest.isEmpty() ? first : new Expression.Comparison(first, rest);
    }

    private Expression arithmetic(int level) {
        if (level == ARITHMETIC.length) {
            Expression operand = filtered(signed());
            if (tokens.at("**")) {
                throw TemplateError.unsupported("the operator '**'").at(tokens.line());
            }
            return operand;
        }
        Expression first = arithmetic(level + 1);
        List<Expression.Operand> rest = new ArrayList<>();
        while (tokens.at(ARITHMETIC[level])) {
            rest.add(new Expression.Operand(tokens.next().value().toString(), arithmetic(level + 1)));
        }
        return rest.isEmpty() ? first : new Expression.Arithmetic(first, rest);
    }

    private Expression signed() {
        if (!tokens.at("-", "+")) {
            return postfix(primary());
        }
        boolean negative = tokens.next().is("-");
        tokens.enter();
        Expression operand = signed();
        tokens.leave();
        return new Expression.Sign(negative, operand);
    }

    private Expression primary() {
        if (tokens.peek().kind() == Token.Kind.NAME) {
            String name = tokens.name();
            return switch (name) {
                case "true", "True" -> new Expression.Literal(true);
                case "false", "False" -> new Expression.Literal(false);
                case "none", "None" -> NONE;
                default -> {
                    frames.read(name);
                    yield new Expression.Variable(name);
                }
            };
        } else if (tokens.peek().kind() == Token.Kind.LITERAL) {
            return literal();
        } else if (tokens.accept("(")) {
            Expression inner = tokens.at(")") ? new Expression.Items(List.of(), true) : tuple(true);
            tokens.expect(")");
            return inner;
        } else if (tokens.accept("[")) {
            List<Expression> items = new ArrayList<>();
            while (tokens.nextItem(items.isEmpty(), "]")) {
                items.add(expression());
            }
            return new Expression.Items(items, false);
        } else if (tokens.accept("{")) {
            List<Map.Entry<Expression, Expression>> entries = new ArrayList<>();
            while (tokens.nextItem(entries.isEmpty(), "}")) {
                Expression key = expression();
                tokens.expect(":");
                entries.add(Map.entry(key, expression()));
            }
            return new Expression.Dictionary(entries);
        }
        throw tokens.unexpected("an expression");
    }

    private Expression literal() {
        if (tokens.peek().value() instanceof Number) {
            return new Expression.Literal(tokens.next().value());
        }
        StringBuilder adjacent = new StringBuilder();
        while (tokens.peek().kind() == Token.Kind.LITERAL && tokens.peek().value() instanceof String) {
            adjacent.append(tokens.next().value());
        }
        return new Expression.Literal(adjacent.toString());
    }

    private Expression postfix(Expression primary) {
        Expression result = primary;
        while (tokens.at(".", "[", "(")) {
            int line = tokens.line();
            if (tokens.at("(")) {
                result = new Expression.Located(line, new Expression.Call(result, arguments()));
            } else if (tokens.accept("[")) {
                result = subscript(result);
            } else {
                tokens.expect(".");
                result = tokens.peek().value() instanceof Long
                        ? new Expression.Item(result, literal())
                        : new Expression.Attribute(result, tokens.name());
            }
        }
        return result;
    }

    private Expression subscript(Expression owner) {
        Expression start = tokens.at(":") ? NONE : expression();
        Expression result = new Expression.Item(owner, start);
        if (tokens.accept(":")) {
            Expression stop = tokens.at(":", "]") ? NONE : expression();
            Expression step = tokens.accept(":") && !tokens.at("]") ? expression() : NONE;
            result = new Expression.Slice(owner, start, stop, step);
        }
        tokens.expect("]");
        return result;
    }

    private Expression filtered(Expression operand) {
        Expression result = operand;
        while (tokens.at("|", "is")) {
            int line = tokens.line();
            Expression applied = tokens.next().is("|") ? new Expression.Filter(result, filterCall()) : test(result);
            result = new Expression.Located(line, applied);
        }
        return result;
    }

    Expression.Named filterCall() {
        return new Expression.Named(tokens.name(), arguments());
    }

    private Expression test(Expression operand) {
        boolean negated = tokens.accept("not");
        String name = tokens.name();
        Token.Kind next = tokens.peek().kind();
        boolean bareArgument = (next == Token.Kind.NAME || next == Token.Kind.LITERAL || tokens.at("[", "{"))
                && !tokens.at("else", "or", "and");
        Expression.ArgumentList arguments =
                bareArgument ? new Expression.ArgumentList(List.of(postfix(primary())), Map.of()) : arguments();
        Expression test = new Expression.Test(operand, new Expression.Named(name, arguments));
        return negated ? new Expression.Not(test) : test;
    }

    /** Reads arguments in parentheses, if there are any. */
    private Expression.ArgumentList arguments() {
        List<Expression> positional = new ArrayList<>();
        Map<String, Expression> keywords = new LinkedHashMap<>();
        if (tokens.accept("(")) {
            while (tokens.nextItem(positional.isEmpty() && keywords.isEmpty(), ")")) {
                if (tokens.at("*", "**")) {
                    throw TemplateError.unsupported(
                                    "unpacking arguments with " + tokens.peek().describe())
                            .at(tokens.line());
                } else if (!keywords.isEmpty() || tokens.peek(1).is("=")) {
                    String name = tokens.name();
                    tokens.expect("=");
                    keywords.put(name, expression());
                } else {
                    positional.add(expression());
                }
            }
        }
        return new Expression.ArgumentList(positional, keywords);
    }
}
