package dev.sq.client;

import dev.sq.proto.v1.Header;
import org.jspecify.annotations.Nullable;

/** A named value attached to a message. A name can occur more than once. */
public final class MessageHeader {
    private final Header wire;

    MessageHeader(Header wire) {
        this.wire = wire;
    }

    public String key() {
        return wire.getKey();
    }

    public byte @Nullable [] value() {
        return wire.hasValue() ? wire.getValue().toByteArray() : null;
    }

    /** The value as UTF-8 text. */
    public @Nullable String valueAsString() {
        return wire.hasValue() ? wire.getValue().toStringUtf8() : null;
    }

    @Override
    public String toString() {
        return key() + "=" + valueAsString();
    }
}
