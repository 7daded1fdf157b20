package dev.sq.rhai.internal;

import dev.sq.rhai.ErrorKind;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A failure on its way out of a script. It gathers its place and the calls that it leaves, and has no Java stack trace. */
public final class ScriptError extends RuntimeException {
    private static final int MAX_CALLS_KEPT = 256;

    /** A function, {@code eval} or module that the error left, and where that was entered. */
    public record Call(
            String name, boolean isModule, @Nullable Location site) {}

    private final ErrorKind kind;
    private final Map<String, Object> details = new HashMap<>();
    private final List<Call> calls = new ArrayList<>();
    private @Nullable Location location;
    private @Nullable Object thrown;
    private boolean incomplete;

    public ScriptError(ErrorKind kind, String message) {
        this(kind, message, null);
    }

    public ScriptError(ErrorKind kind, String message, @Nullable Throwable cause) {
        super(message, cause, false, false);
        this.kind = kind;
    }

    public static ScriptError syntax(String message, Location location) {
        return new ScriptError(ErrorKind.PARSE, message).at(location);
    }

    /** Sets the place, unless a more exact one is known already. */
    public ScriptError at(@Nullable Location place) {
        if (location == null) {
            location = place;
        }
        return this;
    }

    public ScriptError movedTo(@Nullable Location place) {
        location = place == null ? location : place;
        return this;
    }

    /** Adds a property to the map that a {@code catch} receives. */
    public ScriptError with(String name, Object value) {
        details.put(name, value);
        return this;
    }

    /** Sets the value that a {@code catch} receives in place of a map. */
    public ScriptError throwing(Object value) {
        thrown = value;
        return this;
    }

    /** Notes that the text ended too early, so that more of it might mend the error. */
    public ScriptError incomplete() {
        incomplete = true;
        return this;
    }

    public ScriptError leaving(Call call) {
        if (calls.size() < MAX_CALLS_KEPT) {
            calls.add(call);
        }
        // Where a runaway recursion happened to end says less than where it began.
        return kind == ErrorKind.STACK_OVERFLOW ? movedTo(call.site()) : at(call.site());
    }

    public ErrorKind kind() {
        return kind;
    }

    public String description() {
        return String.valueOf(getMessage());
    }

    public Map<String, Object> details() {
        return details;
    }

    /** Innermost first. */
    public List<Call> calls() {
        return calls;
    }

    public @Nullable Location location() {
        return location;
    }

    public @Nullable Object thrown() {
        return thrown;
    }

    public boolean isIncomplete() {
        return incomplete && calls.isEmpty();
    }
}
