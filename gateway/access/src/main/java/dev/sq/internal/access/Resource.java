package dev.sq.internal.access;

import dev.sq.internal.protocol.Protocol;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/** A kind of thing that has names. */
public enum Resource {
    TOPIC,
    GROUP,
    TABLE,
    REGISTRY;

    public static Optional<Resource> named(String word) {
        return Stream.of(values()).filter(each -> each.word().equals(word)).findAny();
    }

    public String word() {
        return name().toLowerCase(Locale.ROOT);
    }

    /** Whether every token may read it: where the HTTP listeners are, which a client must know to call one. */
    boolean isCommon(String name) {
        return this == REGISTRY && name.startsWith(Protocol.HTTP_ENDPOINTS);
    }

    /** Whether SQ keeps its own state under the name, so that only admins read it and only SQ changes it. */
    public boolean isReserved(String name) {
        return switch (this) {
            case TOPIC, GROUP -> name.startsWith(Protocol.INTERNAL_TOPICS);
            case REGISTRY -> name.startsWith(Protocol.INTERNAL_KEYS);
            case TABLE -> false;
        };
    }
}
