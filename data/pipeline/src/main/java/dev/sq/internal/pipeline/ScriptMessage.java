package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.rhai.Engine;
import dev.sq.rhai.ErrorKind;
import dev.sq.rhai.RhaiException;
import dev.sq.rhai.Value;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A message as a script sees it, and the way back. A part that the script has not touched keeps its very bytes. */
final class ScriptMessage {
    private static final Value UNIT = Engine.create().valueOf(null);
    private static final Value NO_HEADERS = Engine.create().valueOf(Map.of());

    private final Engine engine;
    private final Input input;
    private final Value key;
    private final Value value;
    private final Value headers;

    /** A script can return one large value many times at no cost, so the bytes are counted as they are made. */
    private final int maxBytes;

    private long madeBytes;
    private String whyNotJson = "";

    ScriptMessage(Engine engine, Input input, int maxBytes) {
        this.maxBytes = maxBytes;
        this.engine = engine;
        this.input = input;
        Message message = input.message();
        key = message.hasKey() ? engine.valueOf(textOrBytes(message.getKey())) : UNIT;
        value = message.hasValue() ? parsed(message.getValue()) : UNIT;
        headers = message.getHeadersCount() == 0 ? NO_HEADERS : engine.valueOf(byName(message.getHeadersList()));
    }

    private static Map<String, @Nullable Object> byName(List<Header> all) {
        Map<String, @Nullable Object> byName = new HashMap<>();
        all.forEach(header -> byName.put(header.getKey(), header.hasValue() ? textOrBytes(header.getValue()) : null));
        return byName;
    }

    /** What to add to a script's error if the value looked like JSON and was not. */
    String whyNotJson() {
        return whyNotJson;
    }

    Map<String, Object> asMap() {
        return Map.of(
                "key",
                key,
                "value",
                value,
                "headers",
                headers,
                "topic",
                input.topic(),
                "partition",
                input.partition(),
                "offset",
                input.offset(),
                "timestamp",
                input.message().getTimestampMs());
    }

    Output output(Value returned) throws Rejected {
        if (!returned.typeName().equals("map")) {
            throw new Rejected(
                    "transform must return a message, an array of them, or (), and it returned a value of type "
                            + returned.typeName());
        }
        Map<String, Value> fields = returned.entries();
        Message.Builder message =
                Message.newBuilder().setTimestampMs(input.message().getTimestampMs());
        Optional<String> topic = Optional.empty();
        for (Map.Entry<String, Value> field : fields.entrySet()) {
            Value given = field.getValue();
            switch (field.getKey()) {
                case "key" -> bytes(given, key, input.message().getKey()).ifPresent(message::setKey);
                case "value" -> bytes(given, value, input.message().getValue()).ifPresent(message::setValue);
                case "headers" -> message.addAllHeaders(headers(given));
                case "timestamp" -> message.setTimestampMs(timestamp(given));
                case "topic" -> topic = topic(given);
                case "partition", "offset" -> {}
                default ->
                    throw new Rejected("a message has no field '" + field.getKey() + "'; its data goes into 'value'");
            }
        }
        if (!fields.containsKey("value")) {
            throw new Rejected("the returned message has no 'value'");
        }
        return new Output(topic, message.build());
    }

    private Value parsed(ByteString content) {
        int first = 0;
        while (first < content.size() && Character.isWhitespace(content.byteAt(first))) {
            first++;
        }
        if (first < content.size() && content.byteAt(first) == '{') {
            try {
                return engine.parseJson(content.toByteArray());
            } catch (RhaiException failure) {
                if (failure.kind() != ErrorKind.PARSE) {
                    throw failure;
                }
                whyNotJson = " (msg.value is a string, because of " + failure.getMessage() + ")";
            }
        }
        return engine.valueOf(textOrBytes(content));
    }

    private static Object textOrBytes(ByteString bytes) {
        // Decoding marks what is not UTF-8, so most text needs no check of its own.
        String text = bytes.toStringUtf8();
        return text.indexOf('\uFFFD') < 0 || bytes.isValidUtf8() ? text : bytes.toByteArray();
    }

    private void count(long bytes) throws Rejected {
        madeBytes += bytes;
        if (madeBytes > maxBytes) {
            throw Rejected.tooMuchOutput(maxBytes);
        }
    }

    private Optional<ByteString> bytes(Value given, Value before, ByteString original) throws Rejected {
        return given.isUnit() ? Optional.empty() : Optional.of(given.isSameAs(before) ? original : bytes(given));
    }

    private ByteString bytes(Value given) throws Rejected {
        ByteString bytes = switch (given.typeName()) {
            case "blob" -> UnsafeByteOperations.unsafeWrap(given.as(byte[].class));
            case "string", "char" -> ByteString.copyFromUtf8(given.toString());
            default -> ByteString.copyFromUtf8(given.toJson());
        };
        count(bytes.size());
        return bytes;
    }

    private List<Header> headers(Value given) throws Rejected {
        if (given.isSameAs(headers)) {
            count((long) Protocol.HEADER_OVERHEAD_BYTES * input.message().getHeadersCount());
            return input.message().getHeadersList();
        } else if (given.isUnit()) {
            return List.of();
        }
        require(given, "headers", "map");
        List<Header> all = new ArrayList<>();
        for (Map.Entry<String, Value> each : given.entries().entrySet()) {
            count((long) Protocol.HEADER_OVERHEAD_BYTES + each.getKey().length());
            Header.Builder header = Header.newBuilder().setKey(each.getKey());
            all.add((each.getValue().isUnit() ? header : header.setValue(bytes(each.getValue()))).build());
        }
        return all;
    }

    private static long timestamp(Value given) throws Rejected {
        require(given, "timestamp", "i64");
        long millis = given.as(Long.class);
        if (millis < 0) {
            throw new Rejected("a message's timestamp cannot be negative");
        }
        return millis;
    }

    /** The topic that it came from stands for the pipeline's own. */
    private Optional<String> topic(Value given) throws Rejected {
        if (given.isUnit()) {
            return Optional.empty();
        }
        require(given, "topic", "string");
        String name = given.toString();
        if (!name.equals(input.topic()) && !Layout.isTopicName(name)) {
            throw new Rejected("a script cannot route to " + given.toDebugString() + ", which is not a topic's name");
        }
        return name.equals(input.topic()) ? Optional.empty() : Optional.of(name);
    }

    private static void require(Value given, String field, String type) throws Rejected {
        if (!given.typeName().equals(type)) {
            throw new Rejected("a message's '" + field + "' must be of type " + type + ", not " + given.typeName());
        }
    }
}
