package dev.sq.internal.schema;

import org.jspecify.annotations.Nullable;

/** An event does not fit its schema. The message holds nothing from the event, so anyone may see it. */
public final class InvalidEventException extends Exception {
    private final @Nullable String event;

    public InvalidEventException(@Nullable String event, String reason) {
        super(reason, null, false, false);
        this.event = event;
    }

    /** The event's name, if it could be found. */
    public @Nullable String event() {
        return event;
    }

    @Override
    public String getMessage() {
        return String.valueOf(super.getMessage());
    }
}
