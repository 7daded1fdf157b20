package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.MapValue;
import dev.sq.rhai.internal.value.Range;
import java.util.ArrayList;
import java.util.List;

/** Parses one {@code switch}, and turns its patterns into values. */
final class SwitchParser {
    private final Lexer lexer;
    private final Nesting nesting;
    private final Parser statements;
    private final ExpressionParser expressions;
    private boolean hasRange;

    SwitchParser(Lexer lexer, Nesting nesting, Parser statements, ExpressionParser expressions) {
        this.lexer = lexer;
        this.nesting = nesting;
        this.statements = statements;
        this.expressions = expressions;
    }

    Syntax parse() {
        Location at = lexer.next().at();
        Syntax subject = expressions.expression();
        lexer.expect("{", "to start the cases");
        nesting.enter(at);
        List<Syntax.Arm> arms = new ArrayList<>();
        Syntax otherwise = Parser.unit(at);
        while (!lexer.take("}")) {
            Location armAt = lexer.peek().at();
            if (lexer.take("_")) {
                otherwise = body();
                if (!lexer.sees("}") && !lexer.sees(Token.Kind.END)) {
                    throw ScriptError.syntax("The case '_' must be the last", armAt);
                }
            } else {
                arms.add(new Syntax.Arm(patterns(), lexer.take("if") ? expressions.expression() : null, body()));
            }
        }
        nesting.leave(1);
        return new Syntax.Switch(subject, arms, otherwise, at);
    }

    private Syntax body() {
        lexer.expect("=>", "after the case");
        boolean needsComma = !Parser.endsWithBrace(lexer.peek());
        Syntax body = statements.statement();
        if (!lexer.take(",") && needsComma && !lexer.sees("}")) {
            throw lexer.expected("',' between the cases");
        }
        return body;
    }

    private List<Object> patterns() {
        List<Object> patterns = new ArrayList<>();
        do {
            Syntax written = expressions.tighterThan(Operator.OR.precedence());
            Object pattern = constant(written);
            if (hasRange && pattern instanceof Number) {
                throw ScriptError.syntax(
                        "A number cannot follow a range, since single values are tried first", written.at());
            }
            hasRange |= pattern instanceof Range;
            patterns.add(pattern);
        } while (lexer.take("|"));
        return patterns;
    }

    private static Object constant(Syntax syntax) {
        return switch (syntax) {
            case Syntax.Literal literal -> literal.value();
            case Syntax.ArrayOf array -> new ArrayValue(constants(array.elements()));
            case Syntax.MapOf map -> new MapValue(map.keys().toArray(String[]::new), constants(map.values()));
            case Syntax.Binary(
                    Operator operator,
                    Syntax.Literal(Long start, Location from),
                    Syntax.Literal(Long end, Location to),
                    Location at)
            when operator == Operator.RANGE || operator == Operator.RANGE_INCLUSIVE ->
                new Range(start, end, operator == Operator.RANGE_INCLUSIVE);
            default ->
                throw ScriptError.syntax(
                        "A case must be a literal or a range of literals; use 'if' for anything else", syntax.at());
        };
    }

    private static Object[] constants(List<Syntax> items) {
        return items.stream().map(SwitchParser::constant).toArray();
    }
}
