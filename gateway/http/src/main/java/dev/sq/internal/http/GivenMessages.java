package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.protobuf.ByteString;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads messages from JSON. It takes what a read gives, and ignores where a message was. */
final class GivenMessages {
    private static final List<String> MESSAGE_KEYS = List.of(
            "key", "key_base64", "value", "value_base64", "headers", "timestamp_ms", "topic", "partition", "offset");
    private static final List<String> HEADER_KEYS = List.of("key", "value", "value_base64");

    private GivenMessages() {}

    static List<Message> of(JsonNode request, int most) {
        JsonNode given = request.path("messages");
        if (!given.isArray() || given.size() > most) {
            throw new Refusal(400, "'messages' must be an array of at most " + most);
        }
        List<Message> messages = new ArrayList<>();
        for (JsonNode each : given) {
            try {
                messages.add(messageOf(each));
            } catch (Refusal wrong) {
                throw new Refusal(400, "messages[" + messages.size() + "]: " + wrong.reason());
            }
        }
        return messages;
    }

    private static Message messageOf(JsonNode given) {
        requireObject(given, "a message", MESSAGE_KEYS);
        Message.Builder message = Message.newBuilder();
        bytesOf(given, "key").ifPresent(message::setKey);
        bytesOf(given, "value").ifPresent(message::setValue);
        if (given.hasNonNull("timestamp_ms")) {
            JsonNode time = given.get("timestamp_ms");
            if (!time.isIntegralNumber() || !time.canConvertToLong() || time.longValue() < 0) {
                throw new Refusal(400, "'timestamp_ms' must be a whole number from 0");
            }
            message.setTimestampMs(time.longValue());
        }
        if (given.hasNonNull("headers") && !given.get("headers").isArray()) {
            throw new Refusal(400, "'headers' must be an array");
        }
        for (JsonNode each : given.path("headers")) {
            requireObject(each, "a header", HEADER_KEYS);
            Header.Builder header = Header.newBuilder()
                    .setKeyBytes(bytesOf(each, "key").orElseThrow(() -> new Refusal(400, "a header needs a 'key'")));
            bytesOf(each, "value").ifPresent(header::setValue);
            message.addHeaders(header);
        }
        return message.build();
    }

    private static void requireObject(JsonNode given, String what, List<String> keys) {
        if (!given.isObject()
                || !given.properties().stream().map(Map.Entry::getKey).allMatch(keys::contains)) {
            throw new Refusal(400, what + " must be an object with no keys but " + String.join(", ", keys));
        }
    }

    private static Optional<ByteString> bytesOf(JsonNode object, String name) {
        String encoded = name + "_base64";
        if (object.hasNonNull(name)) {
            String text = Json.textOf(object, name);
            if (object.hasNonNull(encoded)) {
                throw new Refusal(400, "give '" + name + "' or '" + encoded + "', not both");
            } else if (!UTF_8.newEncoder().canEncode(text)) {
                throw new Refusal(400, "'" + name + "' has half of a surrogate pair");
            }
            return Optional.of(ByteString.copyFromUtf8(text));
        }
        try {
            return object.hasNonNull(encoded)
                    ? Optional.of(ByteString.copyFrom(Base64.getDecoder().decode(Json.textOf(object, encoded))))
                    : Optional.empty();
        } catch (IllegalArgumentException malformed) {
            throw new Refusal(400, "'" + encoded + "' is not Base64");
        }
    }
}
