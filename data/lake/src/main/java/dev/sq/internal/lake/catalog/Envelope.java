package dev.sq.internal.lake.catalog;

import dev.sq.internal.schema.Type.Scalar;
import java.util.Locale;

/** The columns that follow an event's own. Their order is stored, as it gives their field ids. */
public enum Envelope {
    EVENT(Scalar.TEXT),
    SEQUENCE(Scalar.LONG),
    PUBLISHED(Scalar.TIMESTAMP),
    DOMAIN(Scalar.TEXT),
    ENTITY(Scalar.TEXT),
    NAME(Scalar.TEXT),
    TOPIC(Scalar.TEXT),
    PARTITION(Scalar.INT),
    OFFSET(Scalar.LONG),
    TIMESTAMP(Scalar.TIMESTAMP);

    private final Scalar type;

    Envelope(Scalar type) {
        this.type = type;
    }

    public Scalar type() {
        return type;
    }

    public String column() {
        return "_" + name().toLowerCase(Locale.ROOT);
    }
}
