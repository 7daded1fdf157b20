package dev.sq.rhai.internal.syntax;

import dev.sq.rhai.Dialect;
import dev.sq.rhai.Limits;
import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.Source;
import dev.sq.rhai.internal.value.Unit;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Parses a script: its declarations and statements. */
public final class Parser {
    private static final Set<String> BLOCK_STARTS = Set.of("{", "if", "switch", "while", "loop", "do", "for");

    private final Lexer lexer;
    private final Limits limits;
    private final Dialect dialect;
    private final Nesting nesting = new Nesting();
    private final ExpressionParser expressions;
    private final List<Syntax.Import> imports = new ArrayList<>();

    private Parser(Source source, Limits limits, Dialect dialect, Runnable onToken) {
        this.lexer = new Lexer(source, onToken);
        this.limits = limits;
        this.dialect = dialect;
        this.expressions = new ExpressionParser(lexer, nesting, this);
    }

    public static Syntax.Script parse(Source source, Limits limits, Dialect dialect, Runnable onToken) {
        if (source.text().length() > limits.maxScriptLength()) {
            throw ScriptError.syntax(
                    "The script is longer than " + limits.maxScriptLength() + " characters",
                    new Location(source, 1, 1));
        }
        return new Parser(source, limits, dialect, onToken).script();
    }

    static Syntax unit(Location at) {
        return new Syntax.Literal(Unit.UNIT, at);
    }

    /** Whether a statement needs nothing after it to end it. */
    static boolean endsWithBrace(Token first) {
        return first.is("try") || (startsBlock(first) && !first.is("do"));
    }

    static boolean startsBlock(Token token) {
        return token.isFixed() && BLOCK_STARTS.contains(token.text());
    }

    private Syntax.Script script() {
        Location start = lexer.peek().at();
        List<Syntax> statements = new ArrayList<>();
        List<Syntax.Definition> functions = new ArrayList<>();
        while (!lexer.sees(Token.Kind.END)) {
            nesting.limitTo(limits.maxExpressionDepth());
            if (lexer.sees("fn") || lexer.sees("private")) {
                nesting.limitTo(limits.maxFunctionExpressionDepth());
                functions.add(definition());
            } else if (lexer.take("export")) {
                export(statements);
                endOfStatement();
            } else if (!lexer.take(";")) {
                statements.add(terminatedStatement());
            }
        }
        return new Syntax.Script(statements, functions, imports, start);
    }

    private Syntax.Definition definition() {
        boolean isPrivate = lexer.take("private");
        Location at = lexer.peek().at();
        lexer.expect("fn", "after 'private'");
        boolean quoted = lexer.sees(Token.Kind.STRING);
        String name = quoted ? lexer.next().text() : lexer.name("the name of the function");
        String thisType = null;
        if (quoted || lexer.sees(".")) {
            lexer.expect(".", "after the type of 'this'");
            thisType = name.equals("int") ? "i64" : name.equals("float") ? "f64" : name;
            name = lexer.name("the name of the method");
        }
        lexer.expect("(", "to start the parameters");
        return new Syntax.Definition(name, thisType, parameters(")"), block(), isPrivate, at);
    }

    List<String> parameters(String closer) {
        Set<String> names = new LinkedHashSet<>();
        expressions.separated(closer, () -> {
            Token token = lexer.peek();
            if (!names.add(lexer.name("the name of a parameter"))) {
                throw ScriptError.syntax("The parameter " + token.describe() + " is named twice", token.at());
            }
        });
        return List.copyOf(names);
    }

    private void export(List<Syntax> statements) {
        if (lexer.sees("let") || lexer.sees("const")) {
            Syntax.Let let = let();
            statements.add(let);
            statements.add(new Syntax.Export(let.name(), let.name(), let.at()));
            return;
        }
        do {
            Location at = lexer.peek().at();
            String name = lexer.name("a variable to export (functions are exported unless they are private)");
            statements.add(new Syntax.Export(name, lexer.take("as") ? lexer.name("a name to export it as") : name, at));
        } while (dialect == Dialect.CLASSIC && lexer.take(","));
    }

    Syntax block() {
        Location at = lexer.peek().at();
        lexer.expect("{", "to start a block");
        Syntax block = statementsUpToBrace(at);
        lexer.expect("}", "to close the block of line " + at.line());
        return block;
    }

    Syntax statementsUpToBrace(Location at) {
        nesting.enter(at);
        List<Syntax> statements = new ArrayList<>();
        while (!lexer.sees("}") && !lexer.sees(Token.Kind.END)) {
            if (!lexer.take(";")) {
                statements.add(terminatedStatement());
            }
        }
        nesting.leave(1);
        return new Syntax.Block(statements, at);
    }

    private Syntax terminatedStatement() {
        boolean needsEnd = !endsWithBrace(lexer.peek());
        Syntax statement = statement();
        if (needsEnd) {
            endOfStatement();
        }
        return statement;
    }

    private void endOfStatement() {
        if (!lexer.sees("}") && !lexer.sees(Token.Kind.END)) {
            lexer.expect(";", "to end the statement");
        }
    }

    /** One statement, without what ends it. */
    Syntax statement() {
        Token first = lexer.peek();
        Location at = first.at();
        return switch (first.isFixed() ? first.text() : "") {
            case "{" -> block();
            case "if" -> conditional();
            case "switch" -> new SwitchParser(lexer, nesting, this, expressions).parse();
            case "while", "loop", "do" -> loop();
            case "for" -> forLoop();
            case "let", "const" -> let();
            case "try" -> attempt();
            case "break" -> new Syntax.Break(valueAfterKeyword(), at);
            case "continue" -> new Syntax.Continue(lexer.next().at());
            case "return" -> new Syntax.Return(valueAfterKeyword(), at);
            case "throw" -> new Syntax.Throw(valueAfterKeyword(), at);
            case "import" -> {
                lexer.next();
                Syntax path = expressions.expression();
                imports.add(new Syntax.Import(path, lexer.take("as") ? lexer.name("a name for the module") : null, at));
                yield imports.getLast();
            }
            case "fn", "private", "export" ->
                throw ScriptError.syntax("'" + first.text() + "' is allowed only at the top level of a script", at);
            default -> expressionOrAssignment();
        };
    }

    private Syntax valueAfterKeyword() {
        Location at = lexer.next().at();
        return expressions.seesEnd() ? unit(at) : expressions.expression();
    }

    private Syntax.Let let() {
        boolean constant = lexer.next().is("const");
        Location at = lexer.peek().at();
        String name = lexer.name("the name of a variable");
        return new Syntax.Let(name, lexer.take("=") ? expressions.expression() : unit(at), constant, at);
    }

    private Syntax conditional() {
        Location at = lexer.next().at();
        Syntax condition = condition();
        Syntax then = block();
        if (!lexer.take("else")) {
            return new Syntax.If(condition, then, unit(at), at);
        } else if (!lexer.sees("if")) {
            return new Syntax.If(condition, then, block(), at);
        }
        nesting.enter(at);
        Syntax otherwise = conditional();
        nesting.leave(1);
        return new Syntax.If(condition, then, otherwise, at);
    }

    private Syntax condition() {
        if (lexer.sees("{")) {
            throw lexer.expected("a condition");
        }
        Syntax condition = expressions.expression();
        if (lexer.sees("=")) {
            throw lexer.expected("'==' to compare");
        }
        return condition;
    }

    private Syntax loop() {
        Token keyword = lexer.next();
        if (!keyword.is("do")) {
            Syntax condition = keyword.is("loop") ? new Syntax.Literal(true, keyword.at()) : condition();
            return new Syntax.Loop(condition, true, false, block(), keyword.at());
        }
        Syntax body = block();
        boolean until = lexer.take("until");
        if (!until) {
            lexer.expect("while", "or 'until' after the block of 'do'");
        }
        return new Syntax.Loop(condition(), false, until, body, keyword.at());
    }

    private Syntax forLoop() {
        Location at = lexer.next().at();
        String variable;
        String counter = null;
        if (lexer.take("(")) {
            List<String> names = parameters(")");
            if (names.size() != 2) {
                throw ScriptError.syntax(
                        "The parentheses after 'for' hold two names: the element and its position", at);
            }
            variable = names.get(0);
            counter = names.get(1);
        } else {
            variable = lexer.name("the name of the loop's variable");
        }
        lexer.expect("in", "after the loop's variable");
        return new Syntax.For(variable, counter, expressions.loopSource(), block(), at);
    }

    private Syntax attempt() {
        Location at = lexer.next().at();
        Syntax body = block();
        lexer.expect("catch", "after the block of 'try'");
        String variable = null;
        if (lexer.take("(")) {
            variable = lexer.name("a name for the error");
            lexer.expect(")", "after the name of the error");
        }
        return new Syntax.Try(body, variable, block(), at);
    }

    private Syntax expressionOrAssignment() {
        Syntax target = expressions.expression();
        Operator operator = Operator.ofAssignment(lexer.peek());
        if (operator == null && !lexer.sees("=")) {
            return target;
        }
        Syntax root = target;
        while (root instanceof Syntax.Step step && !(step instanceof Syntax.Method)) {
            root = step.target();
        }
        if (!(root instanceof Syntax.Name)) {
            throw ScriptError.syntax("Only a variable, or a property or element of one, can be assigned to", root.at());
        }
        Location at = lexer.next().at();
        return new Syntax.Assign(target, operator, expressions.expression(), at);
    }
}
