package dev.sq.internal.schema;

import org.jspecify.annotations.Nullable;

/** A schema is wrong, or cannot follow the one before. The message says where, and what to do. */
public final class SchemaException extends RuntimeException {
    public SchemaException(String message) {
        this(message, null);
    }

    public SchemaException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
