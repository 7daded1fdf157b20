package dev.sq.internal.schema;

import org.jspecify.annotations.Nullable;

/**
 * An event that fits its schema. Nothing in it is masked yet.
 *
 * @param action the envelope's {@code metadata.name}
 * @param content a value for each field of {@link Schema#root()}; the caller may change it
 */
@SuppressWarnings("ArrayRecordComponent") // A row is handed on, never compared.
public record Event(
        String name,
        @Nullable Long sequence,
        @Nullable Long publishedMicros,
        @Nullable String domain,
        @Nullable String entity,
        @Nullable String action,
        @Nullable Object[] content) {}
