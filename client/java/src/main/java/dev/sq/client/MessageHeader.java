package dev.sq.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.record.RecordHeader;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A named value attached to a message. A name can occur more than once. */
public final class MessageHeader {
    private final String key;
    private final byte @Nullable [] value;

    MessageHeader(RecordHeader header) {
        ByteBuffer bytes = header.value();
        key = header.key();
        value = bytes == null ? null : new byte[bytes.remaining()];
        if (bytes != null) {
            bytes.get(value);
        }
    }

    public String key() {
        return key;
    }

    public byte @Nullable [] value() {
        return value == null ? null : value.clone();
    }

    /** The value as UTF-8 text. */
    public @Nullable String valueAsString() {
        return value == null ? null : new String(value, UTF_8);
    }

    @Override
    public String toString() {
        return key() + "=" + valueAsString();
    }
}
