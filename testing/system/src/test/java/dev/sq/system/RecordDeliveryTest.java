package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.Consumer;
import dev.sq.client.MessageHeader;
import dev.sq.client.ReceivedMessage;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.SubscribeResponse;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A backlog of many pieces, so that node and SDK use their buffers again, with every kind of empty and absent field. */
class RecordDeliveryTest extends GrpcTest {
    private static final int BATCHES = 40;

    private final Random random = new Random(7);
    private final List<ConsumedMessage> sent = new ArrayList<>();

    @BeforeEach
    void publish() {
        client.create(topic, 1);
        for (int batch = 0; batch < BATCHES; batch++) {
            PublishRequest.Builder request = PublishRequest.newBuilder().setTopic(topic);
            for (int count = random.nextInt(1, 400); count > 0; count--) {
                request.addMessages(next(batch % 16 == 9 && count == 1));
            }
            client.data.publish(request.build());
        }
    }

    @Test
    void messagesComeAsTheyWereSent() {
        Iterator<SubscribeResponse> responses =
                client.data.subscribe(subscription().setStartOffset(0).build());

        assertThat(RawClient.take(responses, sent.size())).isEqualTo(sent);
    }

    @Test
    void recordsAreWholeAndInOrderFromAnyOffset() throws IOException {
        long offset = 3;
        Iterator<SubscribeResponse> responses = client.data.subscribe(
                subscription().setStartOffset(offset).setAsRecords(true).build());

        while (offset < sent.size()) {
            SubscribeResponse response = responses.next();
            assertThat(response.getMessagesList()).isEmpty();
            offset = Records.check(
                            SegmentFormat.V1,
                            ByteBuffer.wrap(response.getRecords().toByteArray()),
                            offset)
                    .endOffset();
        }
        assertThat(offset).isEqualTo(sent.size());
    }

    @Test
    void whatTheSdkHandsOutOutlivesItsBuffers() {
        try (Consumer consumer = Consumer.builder(SQ.address()).topics(topic).connect()) {
            assertThat(Fixtures.take(consumer, sent.size()).stream().map(RecordDeliveryTest::asProto))
                    .isEqualTo(sent);
        }
    }

    private Message next(boolean isLargerThanAPiece) {
        Message.Builder message = Message.newBuilder().setTimestampMs(random.nextInt(1, 1_000_000));
        ConsumedMessage.Builder expected =
                ConsumedMessage.newBuilder().setOffset(sent.size()).setTimestampMs(message.getTimestampMs());
        field(20).ifPresent(key -> expected.setKey(message.setKey(key).getKey()));
        (isLargerThanAPiece ? Optional.of(bytes(700_000)) : field(4000))
                .ifPresent(value -> expected.setValue(message.setValue(value).getValue()));
        for (int count = random.nextInt(-8, 11); count > 0; count--) {
            message.addHeaders(header("h\u00e9" + count, field(10)));
        }
        sent.add(expected.addAllHeaders(message.getHeadersList()).build());
        return message.build();
    }

    private Optional<ByteString> field(int mostBytes) {
        return switch (random.nextInt(5)) {
            case 0 -> Optional.empty();
            case 1 -> Optional.of(ByteString.EMPTY);
            default -> Optional.of(bytes(random.nextInt(mostBytes)));
        };
    }

    private ByteString bytes(int count) {
        byte[] bytes = new byte[count];
        random.nextBytes(bytes);
        return ByteString.copyFrom(bytes);
    }

    private static ConsumedMessage asProto(ReceivedMessage received) {
        ConsumedMessage.Builder message = ConsumedMessage.newBuilder()
                .setOffset(received.offset())
                .setTimestampMs(received.timestamp().toEpochMilli());
        present(received.key()).ifPresent(message::setKey);
        present(received.value()).ifPresent(message::setValue);
        for (MessageHeader header : received.headers()) {
            message.addHeaders(header(header.key(), present(header.value())));
        }
        return message.build();
    }

    private static Header header(String key, Optional<ByteString> value) {
        Header.Builder header = Header.newBuilder().setKey(key);
        value.ifPresent(header::setValue);
        return header.build();
    }

    private static Optional<ByteString> present(byte[] bytes) {
        return Optional.ofNullable(bytes).map(ByteString::copyFrom);
    }
}
