package dev.sq.internal.schema;

import java.util.List;

/** The type of a value. Each kind names the Java class that holds its values; an absent value is null. */
public sealed interface Type {
    /** A single value. */
    enum Scalar implements Type {
        /** {@link Boolean}. */
        BOOLEAN,
        /** {@link Integer}. */
        INT,
        /** {@link Long}. */
        LONG,
        /** {@link java.math.BigDecimal} with scale 0. */
        UNSIGNED_LONG,
        /** {@link Float}. */
        FLOAT,
        /** {@link Double}. */
        DOUBLE,
        /** {@link String}. An enum is the name of its value. */
        TEXT,
        /** {@link String} with any JSON value, for a part that the schema leaves open. */
        JSON,
        /** {@code byte[]}, which is base64 in JSON. */
        BYTES,
        /** {@link Integer}: days since 1970. */
        DATE,
        /** {@link Long}: microseconds since 1970 UTC. */
        TIMESTAMP
    }

    /** {@link List}, whose elements may be null. */
    record ListOf(Type element) implements Type {}

    /** {@link java.util.Map} with {@link String} keys, whose values may be null. */
    record MapOf(Type value) implements Type {}

    /** {@code Object[]} with a value for each field. There is at least one, and names differ in more than case. */
    record Struct(List<Field> fields) implements Type {}
}
