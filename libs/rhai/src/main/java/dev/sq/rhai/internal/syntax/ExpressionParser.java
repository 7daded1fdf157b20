package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.Char;
import dev.sq.rhai.internal.value.Text;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** Parses expressions, by precedence climbing. */
final class ExpressionParser {
    private static final Set<String> ENDS = Set.of(";", ",", ")", "]", "}", "=>");
    private static final Set<String> JUMPS = Set.of("break", "continue", "return", "throw");

    private final Lexer lexer;
    private final Nesting nesting;
    private final Parser statements;
    private boolean inLoopHeader;

    ExpressionParser(Lexer lexer, Nesting nesting, Parser statements) {
        this.lexer = lexer;
        this.nesting = nesting;
        this.statements = statements;
    }

    Syntax expression() {
        return tighterThan(0);
    }

    /** What a {@code for} goes over. Here a brace after {@code ..} starts the body, not the end of the range. */
    Syntax loopSource() {
        inLoopHeader = true;
        Syntax source = expression();
        inLoopHeader = false;
        return source;
    }

    /** Whether what follows cannot be an expression, so that an optional one is absent. */
    boolean seesEnd() {
        return lexer.sees(Token.Kind.END)
                || (lexer.peek().isFixed() && ENDS.contains(lexer.peek().text()));
    }

    /** Parses items with commas between them, and perhaps after them, and then the closer. */
    void separated(String closer, Runnable item) {
        while (!lexer.take(closer)) {
            item.run();
            if (!lexer.sees(closer)) {
                lexer.expect(",", "or '" + closer + "'");
            }
        }
    }

    Syntax tighterThan(int precedence) {
        Location start = lexer.peek().at();
        nesting.enter(start);
        int levels = 1;
        Syntax left = lexer.sees("..") || lexer.sees("..=") ? new Syntax.Literal(0L, start) : unary();
        for (Operator operator;
                (operator = Operator.of(lexer.peek())) != null && operator.precedence() > precedence;
                levels++) {
            Location at = lexer.next().at();
            left = new Syntax.Binary(operator, left, rightOperand(operator, at), at);
            nesting.enter(at);
        }
        nesting.leave(levels);
        return left;
    }

    private Syntax rightOperand(Operator operator, Location at) {
        if (operator == Operator.RANGE && (seesEnd() || (inLoopHeader && lexer.sees("{")))) {
            return new Syntax.Literal(Long.MAX_VALUE, at);
        } else if (operator == Operator.COALESCE
                && lexer.peek().isFixed()
                && JUMPS.contains(lexer.peek().text())) {
            return statements.statement();
        }
        return tighterThan(operator.precedence() - (operator == Operator.POWER ? 1 : 0));
    }

    private Syntax unary() {
        if (lexer.seesNegativeNumber()) {
            Location at = lexer.next().at();
            return chain(number("-", lexer.next().text(), at));
        } else if (!lexer.sees("-") && !lexer.sees("+") && !lexer.sees("!")) {
            return chain(primary());
        }
        Token sign = lexer.next();
        nesting.enter(sign.at());
        Syntax operand = unary();
        nesting.leave(1);
        return new Syntax.Unary(sign.text(), operand, sign.at());
    }

    private Syntax chain(Syntax root) {
        Syntax chain = root;
        int levels = 0;
        for (; lexer.sees(".") || lexer.sees("?.") || lexer.sees("[") || lexer.sees("?["); levels++) {
            Token link = lexer.next();
            nesting.enter(link.at());
            boolean optional = link.text().startsWith("?");
            chain = link.text().endsWith(".") ? member(chain, optional) : index(chain, optional);
        }
        nesting.leave(levels);
        return chain;
    }

    private Syntax index(Syntax target, boolean optional) {
        Location at = lexer.peek().at();
        Syntax index = expression();
        lexer.expect("]", "to close the index");
        return new Syntax.Index(target, index, optional, at);
    }

    private Syntax member(Syntax target, boolean optional) {
        Token token = lexer.peek();
        boolean builtIn = token.isFixed() && Words.METHODS.contains(token.text());
        String name = builtIn ? lexer.next().text() : lexer.name("the name of a property or method");
        if (lexer.sees("!")) {
            throw ScriptError.syntax(
                    "A method cannot run in its caller's scope; '!' is for plain calls",
                    lexer.peek().at());
        }
        return builtIn || lexer.sees("(")
                ? new Syntax.Method(target, name, arguments(), optional, token.at())
                : new Syntax.Property(target, name, optional, token.at());
    }

    private Syntax primary() {
        Token token = lexer.peek();
        Location at = token.at();
        return switch (token.kind()) {
            case NUMBER -> number("", lexer.next().text(), at);
            case CHAR -> new Syntax.Literal(new Char(lexer.next().text().codePointAt(0)), at);
            case STRING -> new Syntax.Literal(lexer.next().text(), at);
            case STRING_PIECE -> interpolation(at);
            case NAME -> nameOrCall();
            case KEYWORD, SYMBOL, END ->
                switch (token.text()) {
                    case "true", "false" -> new Syntax.Literal(lexer.next().is("true"), at);
                    case "this" -> new Syntax.Name(List.of(), lexer.next().text(), at);
                    case "(" -> parenthesized();
                    case "[" -> new Syntax.ArrayOf(listAfterOpener("]"), at);
                    case "#{" -> map();
                    case "|", "||" ->
                        new Syntax.Closure(
                                lexer.next().is("|") ? statements.parameters("|") : List.of(),
                                statements.statement(),
                                at);
                    default -> {
                        if (Parser.startsBlock(token)) {
                            yield statements.statement();
                        } else if (Words.FUNCTIONS.contains(token.text())) {
                            yield call(List.of(), lexer.next());
                        }
                        throw lexer.expected("an expression");
                    }
                };
        };
    }

    private Syntax parenthesized() {
        Location at = lexer.next().at();
        Syntax inner = lexer.sees(")") ? Parser.unit(at) : expression();
        lexer.expect(")", "to close the parenthesis");
        return inner;
    }

    private Syntax nameOrCall() {
        List<String> path = new ArrayList<>();
        Token name = lexer.next();
        while (lexer.take("::")) {
            path.add(name.text());
            name = lexer.peek();
            lexer.name("a name after '::'");
        }
        return lexer.sees("(") || lexer.sees("!") ? call(path, name) : new Syntax.Name(path, name.text(), name.at());
    }

    private Syntax call(List<String> path, Token name) {
        boolean inCallerScope = lexer.take("!");
        if (inCallerScope && !path.isEmpty()) {
            throw ScriptError.syntax("A module's function cannot run in its caller's scope", name.at());
        }
        return new Syntax.Call(path, name.text(), arguments(), inCallerScope, name.at());
    }

    private List<Syntax> arguments() {
        if (!lexer.sees("(")) {
            throw lexer.expected("'(' to start the arguments");
        }
        return listAfterOpener(")");
    }

    private List<Syntax> listAfterOpener(String closer) {
        lexer.next();
        List<Syntax> items = new ArrayList<>();
        separated(closer, () -> items.add(expression()));
        return items;
    }

    private Syntax map() {
        Location at = lexer.next().at();
        Set<String> keys = new LinkedHashSet<>();
        List<Syntax> values = new ArrayList<>();
        separated("}", () -> {
            Location keyAt = lexer.peek().at();
            String key =
                    lexer.sees(Token.Kind.STRING) ? lexer.next().text() : lexer.name("a name or a string as the key");
            if (!keys.add(key)) {
                throw ScriptError.syntax("The key '" + Text.abridge(key) + "' appears twice", keyAt);
            }
            lexer.expect(":", "after the key");
            values.add(expression());
        });
        return new Syntax.MapOf(List.copyOf(keys), values, at);
    }

    private Syntax interpolation(Location at) {
        List<Syntax> parts = new ArrayList<>();
        while (true) {
            Token piece = lexer.next();
            if (!piece.text().isEmpty()) {
                parts.add(new Syntax.Literal(piece.text(), piece.at()));
            }
            if (piece.kind() == Token.Kind.STRING) {
                return new Syntax.Interpolation(parts, at);
            }
            parts.add(statements.statementsUpToBrace(lexer.peek().at()));
            lexer.resumeString();
        }
    }

    private static Syntax number(String sign, String written, Location at) {
        String digits = written.replace("_", "").toLowerCase(Locale.ROOT);
        int radix = digits.startsWith("0x") ? 16 : digits.startsWith("0o") ? 8 : digits.startsWith("0b") ? 2 : 10;
        if (radix == 10) {
            return new Syntax.Literal(decimal(sign + digits), at);
        }
        try {
            long bits = Long.parseUnsignedLong(digits.substring(2), radix);
            return new Syntax.Literal(sign.isEmpty() ? bits : -bits, at);
        } catch (NumberFormatException malformed) {
            throw ScriptError.syntax("'" + Text.abridge(written) + "' is not a 64-bit number in base " + radix, at);
        }
    }

    /** An integer if it is written as one and fits, or else a float. */
    private static Object decimal(String text) {
        try {
            return Long.parseLong(text);
        } catch (NumberFormatException notAnInteger) {
            return Double.parseDouble(text);
        }
    }
}
