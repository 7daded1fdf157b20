package dev.sq.internal.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.kafka.wire.ResponseFrame;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.apache.kafka.common.message.CreateTopicsResponseData;
import org.apache.kafka.common.message.DeleteTopicsResponseData;
import org.apache.kafka.common.message.DescribeConfigsResponseData;
import org.apache.kafka.common.message.OffsetCommitResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.requests.DescribeConfigsResponse.ConfigSource;
import org.jspecify.annotations.Nullable;

/**
 * Versions that Kafka 4 has dropped, and that clients such as Sarama send without asking ApiVersions. Kafka's classes no
 * longer know them, so a request is rewritten as the lowest version that they do know, and its answer is written here.
 */
enum RetiredVersion {
    OFFSET_COMMIT_1(ApiKeys.OFFSET_COMMIT, 1, RetiredVersion::withoutCommitTimes, RetiredVersion::writeCommitted),
    DESCRIBE_CONFIGS_0(ApiKeys.DESCRIBE_CONFIGS, 0, RetiredVersion::withFalseAtTheEnd, RetiredVersion::writeConfigs),
    CREATE_TOPICS_0(
            ApiKeys.CREATE_TOPICS,
            0,
            RetiredVersion::withFalseAtTheEnd,
            (answer, out) -> writeCreated(answer, out, false)),
    CREATE_TOPICS_1(ApiKeys.CREATE_TOPICS, 1, body -> body, (answer, out) -> writeCreated(answer, out, true)),
    DELETE_TOPICS_0(ApiKeys.DELETE_TOPICS, 0, body -> body, RetiredVersion::writeDeleted);

    private final ApiKeys key;
    private final int version;

    @SuppressWarnings("ImmutableEnumChecker") // These functions have no state.
    private final UnaryOperator<ByteBuffer> upgrade;

    @SuppressWarnings("ImmutableEnumChecker")
    private final BiConsumer<ApiMessage, ByteBuf> writer;

    RetiredVersion(
            ApiKeys key, int version, UnaryOperator<ByteBuffer> upgrade, BiConsumer<ApiMessage, ByteBuf> writer) {
        this.key = key;
        this.version = version;
        this.upgrade = upgrade;
        this.writer = writer;
    }

    static Optional<RetiredVersion> find(ApiKeys key, short version) {
        for (RetiredVersion each : values()) {
            if (each.key == key && each.version == version) {
                return Optional.of(each);
            }
        }
        return Optional.empty();
    }

    /** Returns the request's body in the lowest version that is advertised. A malformed one throws an unchecked exception. */
    ByteBuffer upgrade(ByteBuffer body) {
        return upgrade.apply(body);
    }

    ByteBuf encode(int correlationId, ApiMessage answer, ByteBufAllocator allocator) throws ProtocolException {
        ByteBuf out = allocator.ioBuffer(256, ResponseFrame.MAX_BYTES);
        try {
            writer.accept(answer, out.writeInt(0).writeInt(correlationId));
            return out.setInt(0, out.readableBytes() - Integer.BYTES);
        } catch (IndexOutOfBoundsException tooLarge) {
            out.release();
            throw ResponseFrame.tooLarge(key);
        }
    }

    /** The next version only adds a flag: include_synonyms, or validate_only. */
    private static ByteBuffer withFalseAtTheEnd(ByteBuffer body) {
        return ByteBuffer.allocate(body.remaining() + 1).put(body).put((byte) 0).flip();
    }

    /** Version 2 has one retention time in place of each offset's timestamp. Offsets do not expire, so neither is used. */
    private static ByteBuffer withoutCommitTimes(ByteBuffer in) {
        ByteBuffer out = ByteBuffer.allocate(in.remaining() + Long.BYTES);
        copyString(in, out);
        out.putInt(in.getInt());
        copyString(in, out);
        out.putLong(-1);
        for (int topics = copyCount(in, out); topics > 0; topics--) {
            copyString(in, out);
            for (int partitions = copyCount(in, out); partitions > 0; partitions--) {
                out.putInt(in.getInt()).putLong(in.getLong());
                in.getLong();
                copyString(in, out);
            }
        }
        return out.flip();
    }

    private static int copyCount(ByteBuffer in, ByteBuffer out) {
        int count = in.getInt();
        out.putInt(count);
        return count;
    }

    private static void copyString(ByteBuffer in, ByteBuffer out) {
        short length = in.getShort();
        byte[] text = new byte[Math.max(0, length)];
        in.get(text);
        out.putShort(length).put(text);
    }

    private static void writeCommitted(ApiMessage answer, ByteBuf out) {
        writeArray(out, ((OffsetCommitResponseData) answer).topics(), topic -> {
            writeString(out, topic.name());
            writeArray(
                    out,
                    topic.partitions(),
                    each -> out.writeInt(each.partitionIndex()).writeShort(each.errorCode()));
        });
    }

    private static void writeConfigs(ApiMessage answer, ByteBuf out) {
        DescribeConfigsResponseData described = (DescribeConfigsResponseData) answer;
        out.writeInt(described.throttleTimeMs());
        writeArray(out, described.results(), resource -> {
            writeString(out.writeShort(resource.errorCode()), resource.errorMessage());
            writeString(out.writeByte(resource.resourceType()), resource.resourceName());
            writeArray(out, resource.configs(), config -> {
                writeString(out, config.name());
                writeString(out, config.value());
                out.writeBoolean(config.readOnly())
                        .writeBoolean(config.configSource() != ConfigSource.TOPIC_CONFIG.id())
                        .writeBoolean(config.isSensitive());
            });
        });
    }

    private static void writeCreated(ApiMessage answer, ByteBuf out, boolean withMessages) {
        writeArray(out, ((CreateTopicsResponseData) answer).topics(), topic -> {
            writeString(out, topic.name());
            out.writeShort(topic.errorCode());
            if (withMessages) {
                writeString(out, topic.errorMessage());
            }
        });
    }

    private static void writeDeleted(ApiMessage answer, ByteBuf out) {
        writeArray(out, ((DeleteTopicsResponseData) answer).responses(), topic -> {
            writeString(out, topic.name());
            out.writeShort(topic.errorCode());
        });
    }

    private static <T> void writeArray(ByteBuf out, Collection<T> elements, Consumer<T> write) {
        out.writeInt(elements.size());
        elements.forEach(write);
    }

    private static void writeString(ByteBuf out, @Nullable String text) {
        if (text == null) {
            out.writeShort(-1);
        } else {
            byte[] bytes = text.getBytes(UTF_8);
            // Bytes that were not UTF-8 come back longer, and a name may then no longer fit its length field.
            int length = Math.min(bytes.length, Short.MAX_VALUE);
            out.writeShort(length).writeBytes(bytes, 0, length);
        }
    }
}
