package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.testkit.EmbeddedSq;
import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.Errors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Versions that Kafka's own classes can no longer write, laid out field by field. */
class KafkaRetiredVersionsTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private static final int CORRELATION_ID = 7;
    private static final short NO_ERROR = 0;
    private static final short NULL = -1;

    private final String topic = Fixtures.uniqueName();

    private static byte[] bytes(Object... fields) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        DataOutputStream out = new DataOutputStream(bytes);
        for (Object field : fields) {
            switch (field) {
                case String text -> out.writeUTF(text);
                case Boolean flag -> out.writeBoolean(flag);
                case Byte number -> out.writeByte(number);
                case Short number -> out.writeShort(number);
                case Integer number -> out.writeInt(number);
                case Long number -> out.writeLong(number);
                default -> out.write((byte[]) field);
            }
        }
        return bytes.toByteArray();
    }

    private static void send(RawKafka raw, ApiKeys key, int version, byte[] body) throws IOException {
        byte[] request = bytes(key.id, (short) version, CORRELATION_ID, "old", body);
        raw.write(bytes(request.length, request));
    }

    private static byte[] call(ApiKeys key, int version, Object... fields) throws IOException {
        try (RawKafka raw = new RawKafka(SQ.kafkaAddress())) {
            send(raw, key, version, bytes(fields));
            byte[] answer = raw.nextFrame();
            assertThat(ByteBuffer.wrap(answer).getInt()).isEqualTo(CORRELATION_ID);
            return Arrays.copyOfRange(answer, Integer.BYTES, answer.length);
        }
    }

    @Test
    void offsetCommitOneIsServedAndACutOneCommitsNothing() throws IOException {
        Fixtures.publish(SQ.address(), topic, List.of("a", "b", "c"));

        assertThat(call(ApiKeys.OFFSET_COMMIT, 1, topic, -1, "", 1, topic, 2, 0, 2L, -1L, NULL, 9, 1L, -1L, "note"))
                .isEqualTo(bytes(1, topic, 2, 0, NO_ERROR, 9, Errors.UNKNOWN_TOPIC_OR_PARTITION.code()));
        try (RawKafka raw = new RawKafka(SQ.kafkaAddress())) {
            send(raw, ApiKeys.OFFSET_COMMIT, 1, bytes(topic, -1, "", 1, topic, Integer.MAX_VALUE, 0, 3L, -1L, NULL));
            assertThat(raw.isClosedByTheNode()).isTrue();
        }

        try (Admin admin = Admin.connect(SQ.address())) {
            assertThat(admin.describeGroup(topic).getPartitions(0).getCommittedOffset())
                    .isEqualTo(2);
        }
    }

    @Test
    void aTopicIsCreatedDescribedAndDeletedInTheFirstVersions() throws IOException {
        byte[] wanted = bytes(1, topic, 1, (short) 1, 0, 1, "retention.ms", "5000", 10_000);
        byte resource = 2;

        assertThat(call(ApiKeys.CREATE_TOPICS, 1, wanted, true)).startsWith(bytes(1, topic, NO_ERROR));
        assertThat(call(ApiKeys.CREATE_TOPICS, 0, wanted)).isEqualTo(bytes(1, topic, NO_ERROR));
        assertThat(call(ApiKeys.CREATE_TOPICS, 1, wanted, false))
                .isEqualTo(
                        bytes(1, topic, Errors.TOPIC_ALREADY_EXISTS.code(), "the topic " + topic + " already exists"));
        assertThat(call(ApiKeys.DESCRIBE_CONFIGS, 0, 1, resource, topic, 1, "retention.ms"))
                .endsWith(bytes(resource, topic, 1, "retention.ms", "5000", false, false, false));
        assertThat(call(ApiKeys.DELETE_TOPICS, 0, 1, topic, 10_000)).isEqualTo(bytes(1, topic, NO_ERROR));
    }
}
