package dev.sq.rhai.internal.runtime;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What tells script functions apart. A method's {@code this} is not among its parameters. */
public record Signature(String name, int arity, @Nullable String thisType) {
    public Signature(String name, int arity) {
        this(name, arity, null);
    }

    // Written out, because the generated ones take a JVM tens of milliseconds to set up.
    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Signature that
                && name.equals(that.name)
                && arity == that.arity
                && Objects.equals(thisType, that.thisType);
    }

    @Override
    public int hashCode() {
        return (name.hashCode() * 31 + arity) * 31 + Objects.hashCode(thisType);
    }
}
