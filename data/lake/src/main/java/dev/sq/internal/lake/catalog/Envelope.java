package dev.sq.internal.lake.catalog;

import dev.sq.internal.schema.Type.Scalar;
import java.util.Locale;

/** The columns that follow an event's own. Their field ids count from 1, in their order. */
public enum Envelope {
    EVENT(1, Scalar.TEXT),
    SEQUENCE(2, Scalar.LONG),
    PUBLISHED(3, Scalar.TIMESTAMP),
    DOMAIN(4, Scalar.TEXT),
    ENTITY(5, Scalar.TEXT),
    NAME(6, Scalar.TEXT),
    TOPIC(7, Scalar.TEXT),
    PARTITION(8, Scalar.INT),
    OFFSET(9, Scalar.LONG),
    TIMESTAMP(10, Scalar.TIMESTAMP);

    private final int id;
    private final Scalar type;

    Envelope(int id, Scalar type) {
        this.id = id;
        this.type = type;
    }

    public int id() {
        return id;
    }

    public Scalar type() {
        return type;
    }

    public String column() {
        return "_" + name().toLowerCase(Locale.ROOT);
    }
}
