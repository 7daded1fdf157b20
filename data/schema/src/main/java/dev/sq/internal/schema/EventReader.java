package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Turns a message into an event: a JSON envelope, or bare JSON or binary content that a header names. For one thread. */
public final class EventReader {
    private static final int MAX_NAME_LENGTH = 200;

    private final Function<String, @Nullable Schema> schemaOfEvent;
    private final long maxHeapBytes;

    public EventReader(Function<String, @Nullable Schema> schemaOfEvent) {
        this(schemaOfEvent, Long.MAX_VALUE);
    }

    /** An event whose values would take more than about {@code maxHeapBytes} is invalid. */
    public EventReader(Function<String, @Nullable Schema> schemaOfEvent, long maxHeapBytes) {
        this.schemaOfEvent = schemaOfEvent;
        this.maxHeapBytes = maxHeapBytes;
    }

    /** An envelope's own name counts, whatever the header says. */
    public Event read(byte[] value, @Nullable String eventHeader) throws InvalidEventException {
        int start = JsonText.objectStart(value);
        if (start < 0) {
            return binary(value, eventHeader);
        }
        Envelope envelope = new Envelope();
        try {
            return json(value, start, envelope, eventHeader);
        } catch (Mismatch mismatch) {
            throw invalid(envelope.isComplete() ? envelope.name() : eventHeader, mismatch.reason());
        } catch (IOException malformed) {
            if (eventHeader != null && !envelope.isComplete() && !JsonText.isMeantAsJson(value, start)) {
                return binary(value, eventHeader);
            }
            throw invalid(
                    envelope.isComplete() || eventHeader == null ? envelope.name() : eventHeader,
                    JsonText.reason(malformed));
        }
    }

    private Event json(byte[] value, int start, Envelope envelope, @Nullable String eventHeader)
            throws IOException, Mismatch, InvalidEventException {
        @Nullable Object[] content = null;
        try (JsonParser parser = JsonText.open(value, start)) {
            while (envelope.advanceToContent(parser)) {
                if (envelope.isComplete()) {
                    envelope.check();
                    content = JsonContent.read(parser, schema(envelope.name()), rowsFor(value));
                } else {
                    parser.skipChildren();
                }
            }
            if (parser.nextToken() != null) {
                throw new IOException("more follows the object");
            }
        }
        if (!envelope.isComplete()) {
            Schema schema = schema(eventHeader);
            try (JsonParser parser = JsonText.open(value, start)) {
                return bare(eventHeader, JsonContent.read(parser, schema, rowsFor(value)));
            }
        }
        envelope.check();
        if (content == null) {
            // The content came before the name, so it takes a second pass.
            try (JsonParser parser = JsonText.open(value, start)) {
                new Envelope().advanceToContent(parser);
                content = JsonContent.read(parser, schema(envelope.name()), rowsFor(value));
            }
        }
        return envelope.around(content);
    }

    private Event binary(byte[] value, @Nullable String name) throws InvalidEventException {
        Schema schema = schema(name);
        try {
            return bare(
                    name,
                    switch (schema.source().language()) {
                        case CAPNP -> CapnpContent.read(value, schema.shape(), maxHeapBytes);
                        case PROTOBUF -> ProtoContent.read(value, schema.shape(), rowsFor(value));
                        case JSON_SCHEMA -> throw Mismatch.expected("a JSON object");
                    });
        } catch (Mismatch mismatch) {
            throw invalid(name, mismatch.reason());
        }
    }

    private Rows rowsFor(byte[] value) {
        return new Rows(value.length, maxHeapBytes);
    }

    private Schema schema(@Nullable String name) throws InvalidEventException {
        if (name == null) {
            throw invalid(null, "expected a JSON object with \"event\" and \"content\", or an event header");
        } else if (!isName(name)) {
            throw invalid(null, "event: expected a name of 1 to " + MAX_NAME_LENGTH + " characters");
        }
        Schema schema = schemaOfEvent.apply(name);
        if (schema == null) {
            throw invalid(name, "no schema is registered for this event");
        }
        return schema;
    }

    private static Event bare(@Nullable String name, @Nullable Object[] content) {
        return new Event(requireNonNull(name), null, null, null, null, null, content);
    }

    private static boolean isName(String name) {
        return !name.isEmpty() && name.codePointCount(0, name.length()) <= MAX_NAME_LENGTH;
    }

    private static InvalidEventException invalid(@Nullable String name, String reason) {
        return new InvalidEventException(name != null && isName(name) ? name : null, reason);
    }
}
