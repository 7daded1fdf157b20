package dev.sq.internal.schema;

/**
 * A schema as its author wrote it.
 *
 * @param root the struct or message that is the event; empty for the one named {@code Event}, or else the only one that no
 *     other uses
 */
public record SchemaSource(Language language, String text, String root) {}
