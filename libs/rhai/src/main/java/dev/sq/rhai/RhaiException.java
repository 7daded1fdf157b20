package dev.sq.rhai;

import dev.sq.rhai.internal.Location;
import dev.sq.rhai.internal.ScriptError;
import dev.sq.rhai.internal.value.Span;
import dev.sq.rhai.internal.value.Text;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A script did not compile, or failed. */
public final class RhaiException extends RuntimeException {
    private static final int MAX_CALLS_REPORTED = 12;
    private static final int COLUMNS_AROUND = 80;

    /**
     * A function, {@code eval} or module that was under way.
     *
     * @param site where it was called or imported, unless that was from Java or a built-in function
     */
    public record Call(String name, boolean isModule, Optional<Position> site) {}

    private final transient ScriptError error;
    private final transient @Nullable Value thrown;

    /** For a host's function or resolver that wants to fail with a certain kind. */
    public RhaiException(ErrorKind kind, String description) {
        this(new ScriptError(kind, description), null);
    }

    RhaiException(ScriptError error, @Nullable Value thrown) {
        super(prefix(error.location()) + error.description(), error.getCause());
        this.error = error;
        this.thrown = thrown;
    }

    public ErrorKind kind() {
        return error.kind();
    }

    /** The message without the position. */
    public String description() {
        return error.description();
    }

    public Optional<Position> position() {
        return Optional.ofNullable(error.location()).map(Position::of);
    }

    /** Innermost first. */
    public List<Call> callStack() {
        return error.calls().stream()
                .map(call -> new Call(
                        call.name(),
                        call.isModule(),
                        Optional.ofNullable(call.site()).map(Position::of)))
                .toList();
    }

    /** What the script gave to {@code throw}. */
    public Optional<Value> thrown() {
        return Optional.ofNullable(thrown);
    }

    /** Whether the script ended in the middle of something, so that a prompt should read another line. */
    public boolean isIncomplete() {
        return error.isIncomplete();
    }

    /** The message, the line with the place marked, and the call stack, for people to read. */
    public String report() {
        StringBuilder report = new StringBuilder(getMessage());
        position().ifPresent(position -> report.append(excerpt(position)));
        List<Call> calls = callStack();
        for (Call call : calls.subList(0, Math.min(calls.size(), MAX_CALLS_REPORTED))) {
            report.append(call.isModule() ? "\n  in module " : "\n  in ")
                    .append(call.name().startsWith("anon$") ? "a closure" : call.name());
            call.site()
                    .ifPresent(site -> report.append(call.isModule() ? ", imported at " : ", called at ")
                            .append(site));
        }
        if (calls.size() > MAX_CALLS_REPORTED) {
            report.append("\n  and ").append(calls.size() - MAX_CALLS_REPORTED).append(" more calls");
        }
        return report.toString();
    }

    ScriptError error() {
        return error;
    }

    private static String prefix(@Nullable Location at) {
        return at == null ? "" : at.source().name() + ":" + at.line() + ":" + at.column() + ": ";
    }

    private static String excerpt(Position position) {
        int skipped = Math.max(0, position.column() - 1 - COLUMNS_AROUND);
        String shown = Text.slice(position.text(), Span.of(Text.length(position.text()), skipped, 2 * COLUMNS_AROUND))
                .replaceAll("\\p{Cntrl}", " ");
        String number = Integer.toString(position.line());
        return "\n  " + number + " | " + shown + "\n  " + " ".repeat(number.length()) + " | "
                + " ".repeat(position.column() - 1 - skipped) + "^";
    }
}
