package dev.sq.internal.app.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** A message as one line of JSON. Bytes that are not UTF-8 go in Base64, under a name that ends in {@code _base64}. */
final class MessageJson {
    private final JsonObject json = new JsonObject();
    private final JsonArray headers = new JsonArray();

    MessageJson(long offset, long timestampMillis, byte @Nullable [] key, byte @Nullable [] value) {
        json.addProperty("offset", offset);
        json.addProperty("timestamp_ms", timestampMillis);
        put(json, "key", key);
        put(json, "value", value);
        json.add("headers", headers);
    }

    void addHeader(String key, byte @Nullable [] value) {
        JsonObject header = new JsonObject();
        header.addProperty("key", key);
        put(header, "value", value);
        headers.add(header);
    }

    JsonObject json() {
        return json;
    }

    private static void put(JsonObject object, String name, byte @Nullable [] bytes) {
        try {
            object.addProperty(
                    name,
                    bytes == null
                            ? null
                            : UTF_8.newDecoder().decode(ByteBuffer.wrap(bytes)).toString());
        } catch (CharacterCodingException binary) {
            object.addProperty(name + "_base64", Base64.getEncoder().encodeToString(bytes));
        }
    }
}
