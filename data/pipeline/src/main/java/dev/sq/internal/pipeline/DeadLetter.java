package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.util.List;
import java.util.Optional;

/** A message that failed: its own key, value, timestamp and headers, followed by headers that say where and why. */
record DeadLetter(String pipeline, long version, String error, Input input) {
    static final int PARTITION = 0;

    private static final int MAX_ERROR_LENGTH = 1000;
    private static final List<String> HEADERS = List.of(
            "sq.pipeline", "sq.version", "sq.error", "sq.origin.topic", "sq.origin.partition", "sq.origin.offset");
    /** The only header before the others, if the original left no room for them. */
    private static final Header OMITTED = header("sq.omitted", "the original is too large to repeat here");

    DeadLetter {
        error = error.codePoints()
                .limit(MAX_ERROR_LENGTH)
                .collect(StringBuilder::new, StringBuilder::appendCodePoint, StringBuilder::append)
                .toString();
    }

    /** Returns nothing for a message that is not a dead letter. */
    static Optional<DeadLetter> read(Message stored) {
        List<Header> all = stored.getHeadersList();
        int own = all.size() - HEADERS.size();
        if (own < 0
                || !all.subList(own, all.size()).stream()
                        .map(Header::getKey)
                        .toList()
                        .equals(HEADERS)) {
            return Optional.empty();
        }
        List<String> values = all.subList(own, all.size()).stream()
                .map(header -> header.getValue().toStringUtf8())
                .toList();
        Message original = stored.toBuilder()
                .clearHeaders()
                .addAllHeaders(all.subList(0, own))
                .build();
        try {
            Input input =
                    new Input(values.get(3), Integer.parseInt(values.get(4)), Long.parseLong(values.get(5)), original);
            // No worker writes such an origin, and output that came of it could not be delivered.
            return Protocol.isTopicName(input.topic()) && input.partition() >= 0 && input.offset() >= 0
                    ? Optional.of(new DeadLetter(values.get(0), Long.parseLong(values.get(1)), values.get(2), input))
                    : Optional.empty();
        } catch (NumberFormatException foreign) {
            return Optional.empty();
        }
    }

    boolean lacksOriginal() {
        return input.message().getHeadersList().equals(List.of(OMITTED));
    }

    Message whole() {
        return explained(input.message().toBuilder());
    }

    Message withoutOriginal() {
        return explained(Message.newBuilder()
                .setTimestampMs(input.message().getTimestampMs())
                .addHeaders(OMITTED));
    }

    private Message explained(Message.Builder message) {
        List<Object> values = List.of(pipeline, version, error, input.topic(), input.partition(), input.offset());
        for (int index = 0; index < HEADERS.size(); index++) {
            message.addHeaders(header(HEADERS.get(index), values.get(index).toString()));
        }
        return message.build();
    }

    static Header header(String name, String value) {
        return Header.newBuilder()
                .setKey(name)
                .setValue(ByteString.copyFromUtf8(value))
                .build();
    }
}
