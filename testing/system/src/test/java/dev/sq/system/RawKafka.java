package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchRequestData.FetchPartition;
import org.apache.kafka.common.message.FetchRequestData.FetchTopic;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.ProduceRequestData.PartitionProduceData;
import org.apache.kafka.common.message.ProduceRequestData.TopicProduceData;
import org.apache.kafka.common.message.RequestHeaderData;
import org.apache.kafka.common.message.ResponseHeaderData;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.ByteBufferAccessor;
import org.apache.kafka.common.protocol.MessageUtil;
import org.apache.kafka.common.record.internal.MemoryRecords;

/** Speaks the Kafka protocol over one socket, with none of a client's retries and checks. */
final class RawKafka implements AutoCloseable {
    private record Sent(ApiMessageType type, short version, int id) {}

    private final Socket socket;
    private final DataInputStream in;
    private final Queue<Sent> unanswered = new ArrayDeque<>();
    private int nextId;

    RawKafka(String address) throws IOException {
        socket = new Socket(
                InetAddress.getLoopbackAddress(), URI.create("//" + address).getPort());
        socket.setSoTimeout((int) Fixtures.PATIENCE.toMillis());
        socket.setTcpNoDelay(true);
        in = new DataInputStream(socket.getInputStream());
    }

    static byte[] frame(ApiMessage request, int version, int id) {
        RequestHeaderData header = new RequestHeaderData()
                .setRequestApiKey(request.apiKey())
                .setRequestApiVersion((short) version)
                .setCorrelationId(id)
                .setClientId("raw");
        ByteBuffer head = MessageUtil.toByteBufferAccessor(
                        header, ApiMessageType.fromApiKey(request.apiKey()).requestHeaderVersion((short) version))
                .buffer();
        ByteBuffer body =
                MessageUtil.toByteBufferAccessor(request, (short) version).buffer();
        int size = head.remaining() + body.remaining();
        return ByteBuffer.allocate(Integer.BYTES + size)
                .putInt(size)
                .put(head)
                .put(body)
                .array();
    }

    static ProduceRequestData produce(String topic, int partition, int acks, MemoryRecords records) {
        ProduceRequestData request =
                new ProduceRequestData().setAcks((short) acks).setTimeoutMs(10_000);
        request.topicData()
                .add(new TopicProduceData()
                        .setName(topic)
                        .setPartitionData(List.of(
                                new PartitionProduceData().setIndex(partition).setRecords(records))));
        return request;
    }

    static FetchRequestData fetch(String topic, int partition, long offset, int maxBytes) {
        return new FetchRequestData()
                .setMinBytes(1)
                .setTopics(List.of(new FetchTopic()
                        .setTopic(topic)
                        .setPartitions(List.of(new FetchPartition()
                                .setPartition(partition)
                                .setFetchOffset(offset)
                                .setPartitionMaxBytes(maxBytes)))));
    }

    void write(byte[] bytes) throws IOException {
        socket.getOutputStream().write(bytes);
    }

    void send(ApiMessage request, int version) throws IOException {
        unanswered.add(new Sent(ApiMessageType.fromApiKey(request.apiKey()), (short) version, ++nextId));
        write(frame(request, version, nextId));
    }

    <T> T receive(Class<T> kind) throws IOException {
        Sent sent = unanswered.remove();
        ByteBufferAccessor answer = new ByteBufferAccessor(ByteBuffer.wrap(nextFrame()));
        assertThat(new ResponseHeaderData(answer, sent.type().responseHeaderVersion(sent.version())).correlationId())
                .isEqualTo(sent.id());
        ApiMessage response = sent.type().newResponse();
        response.read(answer, sent.version());
        return kind.cast(response);
    }

    <T> T call(ApiMessage request, int version, Class<T> kind) throws IOException {
        send(request, version);
        return receive(kind);
    }

    byte[] nextFrame() throws IOException {
        return in.readNBytes(in.readInt());
    }

    /** Waits for an answer or for the end of the connection, and says which came. */
    boolean isClosedByTheNode() throws IOException {
        try {
            nextFrame();
            return false;
        } catch (EOFException | java.net.SocketException closed) {
            return true;
        }
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
