package dev.pleat.runtime.internal.template;

import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Builds the tree of statements, leaving expressions to {@link ExpressionParser}. */
final class Parser {
    private static final Set<String> UNSUPPORTED_TAGS =
            Set.of("autoescape", "block", "call", "do", "extends", "from", "import", "include", "print", "with");

    private final Tokens tokens;
    private final Frames frames = new Frames();
    private final ExpressionParser expressions;
    private boolean insideLoop;

    private Parser(Tokens tokens) {
        this.tokens = tokens;
        this.expressions = new ExpressionParser(tokens, frames);
    }

    static Statement parse(String source) {
        Parser parser = new Parser(Lexer.tokenize(source));
        return parser.frames.frame(List.of(), parser::statements);
    }

    /** Reads up to the name of one of the given tags, or with none given, to the end of the template. */
    private Statement statements(String... endTags) {
        tokens.enter();
        List<Statement.Line> lines = new ArrayList<>();
        while (true) {
            int line = tokens.line();
            if (tokens.peek().kind() == Token.Kind.TEXT) {
                Expression text = new Expression.Literal(tokens.next().value());
                lines.add(new Statement.Line(line, new Statement.Output(text)));
            } else if (tokens.accept("{{")) {
                lines.add(new Statement.Line(line, new Statement.Output(expressions.tuple(true))));
                tokens.expect("}}");
            } else if (tokens.accept("{%")) {
                if (tokens.at(endTags)) {
                    break;
                }
                lines.add(new Statement.Line(line, tag(line, endTags)));
                tokens.expect("%}");
            } else if (endTags.length == 0) {
                break;
            } else {
                throw tokens.unexpected("'" + endTags[0] + "'");
            }
        }
        tokens.leave();
        return new Statement.Block(lines);
    }

    private Statement tag(int line, String[] endTags) {
        String name = tokens.name();
        return switch (name) {
            case "if" -> frames.conditionally(this::conditional);
            case "for" -> loop();
            case "set" -> assignment();
            case "macro" -> macro();
            case "filter" -> new Statement.Output(captured(List.of(expressions.filterCall()), "endfilter"));
            case "generation" ->
                new Statement.Output(new Expression.Capture(detachedBody(List.of(), "endgeneration"), List.of()));
            case "break", "continue" -> {
                if (!insideLoop) {
                    throw new TemplateError("'" + name + "' is not directly inside a loop").at(line);
                }
                yield new Statement.Jump(name.equals("break") ? Statement.Flow.BREAK : Statement.Flow.CONTINUE);
            }
            default -> {
                if (UNSUPPORTED_TAGS.contains(name)) {
                    throw TemplateError.unsupported("the tag '" + name + "'").at(line);
                }
                String open = endTags.length == 0 ? "" : " before '" + endTags[0] + "'";
                throw new TemplateError("the tag '" + name + "' is unknown or out of place" + open).at(line);
            }
        };
    }

    private Statement body(String... endTags) {
        tokens.accept(":");
        tokens.expect("%}");
        return statements(endTags);
    }

    private Statement bodyThrough(String endTag) {
        Statement body = body(endTag);
        tokens.expect(endTag);
        return body;
    }

    /** A body that is rendered to a value, and so cannot break out of a loop around it. */
    private Statement detachedBody(Collection<String> bound, String endTag) {
        boolean outer = insideLoop;
        insideLoop = false;
        Statement body = frames.frame(bound, () -> bodyThrough(endTag));
        insideLoop = outer;
        return body;
    }

    private Statement otherwise(String endTag) {
        if (tokens.accept("else")) {
            return bodyThrough(endTag);
        }
        tokens.expect(endTag);
        return new Statement.Block(List.of());
    }

    private Statement conditional() {
        List<Statement.Branch> branches = new ArrayList<>();
        do {
            Expression condition = new Expression.Located(tokens.line(), expressions.tuple(false));
            branches.add(new Statement.Branch(condition, body("endif", "elif", "else")));
        } while (tokens.accept("elif"));
        return new Statement.If(branches, otherwise("endif"));
    }

    private Statement loop() {
        Target target = target();
        tokens.expect("in");
        Expression items = expressions.tuple(false);
        Expression condition = tokens.accept("if") ? expressions.expression() : null;
        if (tokens.at("recursive")) {
            throw TemplateError.unsupported("a recursive loop").at(tokens.line());
        }
        boolean outer = insideLoop;
        insideLoop = true;
        Statement body = frames.frame(target.names(), () -> body("endfor", "else"));
        insideLoop = outer;
        return new Statement.For(target, items, condition, body, frames.frame(List.of(), () -> otherwise("endfor")));
    }

    private Statement assignment() {
        Target target = target();
        Expression value = tokens.accept("=") ? expressions.tuple(true) : captured(List.of(), "endset");
        target.names().forEach(frames::assign);
        return new Statement.Assign(target, value);
    }

    private Expression captured(List<Expression.Named> leadingFilters, String endTag) {
        List<Expression.Named> filters = new ArrayList<>(leadingFilters);
        while (tokens.accept("|")) {
            filters.add(expressions.filterCall());
        }
        return new Expression.Capture(detachedBody(List.of(), endTag), filters);
    }

    private Statement macro() {
        String name = tokens.name();
        Map<String, Expression> parameters = new LinkedHashMap<>();
        tokens.expect("(");
        while (tokens.nextItem(parameters.isEmpty(), ")")) {
            String parameter = tokens.name();
            Expression missing = new Expression.Literal(Value.Undefined.named(parameter));
            parameters.put(parameter, tokens.accept("=") ? expressions.expression() : missing);
        }
        frames.assign(name);
        return new Macro(name, parameters, detachedBody(parameters.keySet(), "endmacro"));
    }

    private Target target() {
        Target first = singleTarget();
        if (!tokens.at(",")) {
            return first;
        }
        List<Target> parts = new ArrayList<>(List.of(first));
        while (tokens.accept(",") && !tokens.at("in", "=", ")")) {
            parts.add(singleTarget());
        }
        return new Target.Unpack(parts);
    }

    private Target singleTarget() {
        if (tokens.accept("(")) {
            tokens.enter();
            Target inner = target();
            tokens.leave();
            tokens.expect(")");
            return inner;
        }
        String name = tokens.name();
        return tokens.accept(".") ? new Target.Field(name, tokens.name()) : new Target.Variable(name);
    }
}
