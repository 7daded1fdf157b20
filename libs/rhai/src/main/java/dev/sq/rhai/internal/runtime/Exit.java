package dev.sq.rhai.internal.runtime;

import java.util.function.Supplier;

/** Ends the whole script with a value. No {@code catch} stops it. */
public final class Exit extends RuntimeException {
    private final Object value;

    public Exit(Object value) {
        super(null, null, false, false);
        this.value = value;
    }

    /** The result of some work, or the value with which it exited. */
    public static Object caught(Supplier<Object> work) {
        try {
            return work.get();
        } catch (Exit exit) {
            return exit.value;
        }
    }
}
