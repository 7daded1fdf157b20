package dev.sq.internal.app.cli.pipelines;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.rhai.Ast;
import dev.sq.rhai.Engine;
import dev.sq.rhai.RhaiException;
import dev.sq.rhai.Scope;
import dev.sq.rhai.Value;
import java.io.BufferedReader;
import java.io.Console;
import java.io.IOException;
import java.io.InputStreamReader;
import org.jspecify.annotations.Nullable;

/** Reads Rhai until a statement is complete, evaluates it, and shows the result. */
final class Repl {
    private final Terminal terminal;
    private final Engine engine;
    private final Scope scope = new Scope();
    private final boolean interactive;
    private Ast functions;
    private boolean failed;

    @SuppressWarnings("SystemConsoleNull") // Since Java 25 it is null again without a terminal.
    Repl(Terminal terminal, Engine engine) {
        this.terminal = terminal;
        this.engine = engine;
        this.functions = engine.compile("");
        Console console = System.console();
        this.interactive = console != null && console.isTerminal();
    }

    /** Piped input fails if any statement did. */
    int run() throws IOException {
        BufferedReader lines = new BufferedReader(new InputStreamReader(terminal.in(), UTF_8));
        if (interactive) {
            terminal.note("Rhai. Ctrl-D leaves.");
        }
        String pending = "";
        for (String line; (line = ask(lines, pending.isEmpty() ? "rhai> " : "  ... ")) != null; ) {
            pending = evaluate(pending + line, true) ? "" : pending + line + "\n";
        }
        evaluate(pending, false);
        return failed && !interactive ? 1 : 0;
    }

    private @Nullable String ask(BufferedReader lines, String prompt) throws IOException {
        if (interactive) {
            terminal.err().write(prompt.getBytes(UTF_8));
        }
        return lines.readLine();
    }

    /** Returns false if the text needs more lines and may get them. */
    private boolean evaluate(String text, boolean mayContinue) throws IOException {
        try {
            functions = engine.compile("input", text).withFunctionsOf(functions);
            Value result = engine.eval(scope, functions);
            if (!result.isUnit()) {
                terminal.print(result.toDebugString());
            }
        } catch (RhaiException failure) {
            if (failure.isIncomplete() && mayContinue) {
                return false;
            }
            terminal.note(failure.report());
            failed = true;
        }
        return true;
    }
}
