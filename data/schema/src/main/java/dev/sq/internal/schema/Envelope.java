package dev.sq.internal.schema;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The keys around an event's content. Until both {@code event} and {@code content} are seen, the object may be bare content
 * with keys of the same names, so a problem is only noted.
 */
final class Envelope {
    private static final List<String> KEYS = List.of("event", "content", "sequence", "metadata");
    private static final List<String> METADATA_KEYS = List.of("published", "domain", "entity", "name");
    private static final int EVENT_AND_CONTENT = 0b11;

    /** A bit for each of the keys above. */
    private int seen;

    private @Nullable Mismatch problem;
    private @Nullable String name;
    private @Nullable Long sequence;
    private @Nullable Long publishedMicros;
    private @Nullable String domain;
    private @Nullable String entity;
    private @Nullable String action;

    /** Reads keys until the parser stands on the content's value, which gives true, or at the object's end. */
    boolean advanceToContent(JsonParser parser) throws IOException {
        for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
            parser.nextToken();
            try {
                see(KEYS.indexOf(key), 0);
                switch (key) {
                    case "content" -> {
                        return true;
                    }
                    case "event" -> name = (String) JsonScalars.read(parser, Primitive.TEXT, Language.JSON_SCHEMA);
                    case "sequence" ->
                        sequence = isNull(parser)
                                ? null
                                : (Long) JsonScalars.read(parser, Primitive.INT64, Language.PROTOBUF);
                    case "metadata" -> metadata(parser);
                    default -> {}
                }
            } catch (Mismatch mismatch) {
                note(mismatch.inField(key));
            }
            parser.skipChildren();
        }
        return false;
    }

    private void metadata(JsonParser parser) throws IOException, Mismatch {
        if (isNull(parser)) {
            return;
        } else if (parser.currentToken() != JsonToken.START_OBJECT) {
            throw Mismatch.expected("an object");
        }
        for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
            parser.nextToken();
            try {
                see(METADATA_KEYS.indexOf(key), KEYS.size());
                switch (key) {
                    case "published" -> publishedMicros = published(parser);
                    case "domain" -> domain = text(parser);
                    case "entity" -> entity = text(parser);
                    case "name" -> action = text(parser);
                    default -> {}
                }
            } catch (Mismatch mismatch) {
                note(mismatch.inField(key).inField("metadata"));
            }
            parser.skipChildren();
        }
    }

    private void see(int index, int firstBit) throws Mismatch {
        int bit = index < 0 ? 0 : 1 << (firstBit + index);
        if ((seen & bit) != 0) {
            throw Mismatch.expected("the key only once");
        }
        seen |= bit;
    }

    private void note(Mismatch mismatch) {
        problem = problem == null ? mismatch : problem;
    }

    private static @Nullable Long published(JsonParser parser) throws IOException, Mismatch {
        Long micros = parser.currentToken() == JsonToken.VALUE_STRING
                ? Times.timestamp(parser.getText())
                : parser.currentToken().isNumeric() ? Times.epoch(Rules.decimal(parser)) : null;
        if (micros == null && !isNull(parser)) {
            throw Mismatch.expected(
                    "an RFC 3339 time, or seconds, milliseconds or microseconds since 1970, in the years 1 to 9999");
        }
        return micros;
    }

    private static @Nullable String text(JsonParser parser) throws IOException, Mismatch {
        return isNull(parser) ? null : (String) JsonScalars.read(parser, Primitive.TEXT, Language.JSON_SCHEMA);
    }

    private static boolean isNull(JsonParser parser) {
        return parser.currentToken() == JsonToken.VALUE_NULL;
    }

    boolean isComplete() {
        return (seen & EVENT_AND_CONTENT) == EVENT_AND_CONTENT;
    }

    @Nullable
    String name() {
        return name;
    }

    void check() throws Mismatch {
        if (problem != null) {
            throw problem;
        }
    }

    Event around(@Nullable Object[] content) {
        return new Event(requireNonNull(name), sequence, publishedMicros, domain, entity, action, content);
    }
}
