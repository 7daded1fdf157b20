package dev.sq.internal.app.cli.lake;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.text.Lines;
import java.io.Console;
import java.io.IOException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jline.reader.EndOfFileException;
import org.jline.reader.LineReader;
import org.jline.reader.LineReaderBuilder;
import org.jline.reader.UserInterruptException;
import org.jline.terminal.Terminal.Signal;
import org.jline.terminal.TerminalBuilder;

/** Reads queries from a terminal, with editing and history, or from a pipe. */
final class SqlShell {
    private static final int MAX_PENDING_LENGTH = 1024 * 1024;

    /** What hides a semicolon, even if it is not closed yet; or a semicolon. */
    private static final Pattern PIECE = Pattern.compile("(?s)'[^']*+'?|\"[^\"]*+\"?|--[^\\n]*+|/\\*.*?(?:\\*/|\\z)|;");

    interface Runner {
        void run(String select) throws IOException, InterruptedException;
    }

    private final Terminal terminal;
    private final Runner runner;
    private String pending = "";
    private volatile Future<Boolean> running = CompletableFuture.completedFuture(true);

    SqlShell(Terminal terminal, Runner runner) {
        this.terminal = terminal;
        this.runner = runner;
    }

    /** Piped input stops at the first query that fails. */
    @SuppressWarnings("SystemConsoleNull") // Since Java 25 it is null again without a terminal.
    int run() throws IOException, InterruptedException {
        Console console = System.console();
        if (console != null && console.isTerminal()) {
            converse();
            return 0;
        }
        Lines lines = Lines.text(terminal.in(), null);
        for (byte[] line = lines.next(); line != null; line = lines.next()) {
            take(new String(line, UTF_8));
        }
        take(";");
        if (!isBlank(pending)) {
            throw new IOException("the input ends within quotes");
        }
        return 0;
    }

    private void converse() throws IOException, InterruptedException {
        terminal.note(
                "End a query with a semicolon. SHOW TABLES; lists the tables, Ctrl-C cancels, and Ctrl-D leaves.");
        try (org.jline.terminal.Terminal screen =
                TerminalBuilder.builder().system(true).build()) {
            LineReader reader = LineReaderBuilder.builder()
                    .terminal(screen)
                    .option(LineReader.Option.DISABLE_EVENT_EXPANSION, true)
                    .build();
            screen.handle(Signal.INT, _ -> running.cancel(true));
            while (true) {
                try {
                    takeUnlessCancelled(reader.readLine(isBlank(pending) ? "sql> " : " ... "));
                } catch (UserInterruptException startOver) {
                    pending = "";
                } catch (EndOfFileException done) {
                    return;
                } catch (IOException failure) {
                    terminal.note(Terminal.printable(String.valueOf(failure.getMessage())));
                    pending = "";
                }
            }
        }
    }

    /** On a virtual thread, since an interrupt frees only that kind from a socket. */
    private void takeUnlessCancelled(String line) throws IOException, InterruptedException {
        FutureTask<Boolean> task = new FutureTask<>(() -> {
            take(line);
            return true;
        });
        running = task;
        Thread thread = Thread.startVirtualThread(task);
        try {
            task.get();
        } catch (CancellationException cancelled) {
            thread.join();
            throw new IOException("cancelled", cancelled);
        } catch (ExecutionException failed) {
            Throwable cause = requireNonNull(failed.getCause());
            throw new IOException(requireNonNullElse(cause.getMessage(), cause.toString()), failed);
        }
    }

    private void take(String line) throws IOException, InterruptedException {
        pending += line + "\n";
        if (pending.length() > MAX_PENDING_LENGTH) {
            throw new IOException("a query has more than " + MAX_PENDING_LENGTH + " characters");
        }
        for (Matcher pieces = PIECE.matcher(line.contains(";") ? pending : ""); pieces.find(); ) {
            if (pieces.group().equals(";")) {
                String select = pending.substring(0, pieces.start());
                pending = pending.substring(pieces.end());
                pieces = PIECE.matcher(pending);
                if (!isBlank(select)) {
                    runner.run(select);
                }
            }
        }
    }

    private static boolean isBlank(String text) {
        return text.replaceAll("(?s)--[^\\n]*+|/\\*.*?\\*/", "").isBlank();
    }
}
