package dev.sq.internal.access;

import dev.sq.internal.protocol.Protocol;
import java.util.Locale;

/** A kind of thing that has names. */
public enum Resource {
    TOPIC,
    GROUP,
    TABLE,
    REGISTRY;

    public String word() {
        return name().toLowerCase(Locale.ROOT);
    }

    /** Whether SQ keeps its own state under the name, so that no prefix reaches it. */
    boolean isReserved(String name) {
        return switch (this) {
            case TOPIC, GROUP -> name.startsWith(Protocol.INTERNAL_TOPICS);
            case REGISTRY -> name.startsWith("_sq/");
            case TABLE -> false;
        };
    }
}
