package dev.sq.internal.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The fields of a message in JSON, as the commands and the HTTP API write it. Bytes that are not UTF-8 go in Base64, under a
 * name that ends in {@code _base64}.
 */
public final class MessageJson {
    private final Map<String, @Nullable Object> fields = new LinkedHashMap<>();
    private final List<Map<String, @Nullable Object>> headers = new ArrayList<>();

    public MessageJson(long offset, long timestampMillis, byte @Nullable [] key, byte @Nullable [] value) {
        fields.put("offset", offset);
        fields.put("timestamp_ms", timestampMillis);
        put(fields, "key", key);
        put(fields, "value", value);
        fields.put("headers", headers);
    }

    public static Map<String, @Nullable Object> of(String topic, int partition, ConsumedMessage message) {
        MessageJson json = new MessageJson(
                message.getOffset(),
                message.getTimestampMs(),
                message.hasKey() ? message.getKey().toByteArray() : null,
                message.hasValue() ? message.getValue().toByteArray() : null);
        message.getHeadersList().forEach(json::addHeader);
        Map<String, @Nullable Object> placed = new LinkedHashMap<>();
        placed.put("topic", topic);
        placed.put("partition", partition);
        placed.putAll(json.fields);
        return placed;
    }

    /** One that has not been published, and so has no offset. */
    public static Map<String, @Nullable Object> of(Message message) {
        MessageJson json = new MessageJson(
                0,
                message.getTimestampMs(),
                message.hasKey() ? message.getKey().toByteArray() : null,
                message.hasValue() ? message.getValue().toByteArray() : null);
        message.getHeadersList().forEach(json::addHeader);
        json.fields.remove("offset");
        return json.fields;
    }

    public void addHeader(String key, byte @Nullable [] value) {
        Map<String, @Nullable Object> header = new LinkedHashMap<>();
        header.put("key", key);
        put(header, "value", value);
        headers.add(header);
    }

    private void addHeader(Header header) {
        addHeader(header.getKey(), header.hasValue() ? header.getValue().toByteArray() : null);
    }

    public Map<String, @Nullable Object> fields() {
        return fields;
    }

    private static void put(Map<String, @Nullable Object> object, String name, byte @Nullable [] bytes) {
        try {
            object.put(
                    name,
                    bytes == null
                            ? null
                            : UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString());
        } catch (CharacterCodingException binary) {
            object.put(name + "_base64", Base64.getEncoder().encodeToString(bytes));
        }
    }
}
