package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import io.grpc.Context;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;

/** Clients of one node, each of which asks for as much as the documented limits allow. */
final class Crowd implements AutoCloseable {
    static final int MIB = 1024 * 1024;

    private final NodeProcess node;
    private final List<AutoCloseable> clients = new CopyOnWriteArrayList<>();

    Crowd(NodeProcess node) {
        this.node = node;
    }

    static <T> List<T> together(int count, Callable<T> client) throws Exception {
        return together(Collections.nCopies(count, client));
    }

    static <T> List<T> together(List<Callable<T>> clients) throws Exception {
        try (ExecutorService threads = Executors.newFixedThreadPool(clients.size())) {
            List<T> results = new ArrayList<>();
            for (Future<T> result : threads.invokeAll(clients)) {
                results.add(result.get());
            }
            return results;
        }
    }

    /** Its messages are zeros, each of which takes six bytes in JSON. */
    static PublishRequest batch(String topic, int partition, int messages, int bytes) {
        Message message = Message.newBuilder()
                .setValue(ByteString.copyFrom(new byte[bytes]))
                .build();
        return PublishRequest.newBuilder()
                .setTopic(topic)
                .setPartition(partition)
                .addAllMessages(Collections.nCopies(messages, message))
                .build();
    }

    <T extends AutoCloseable> T open(T client) {
        clients.add(client);
        return client;
    }

    /** Each client sends 7 MiB, again and again while the node is busy. */
    int publishLargestBatches(String topic, int count) throws Exception {
        publish(batch(topic, 0, 7, MIB), count);
        return 7 * count;
    }

    /** Each client sends a few KiB that expand to 7 MiB. Returns how many messages that makes. */
    int publishExpandingBatches(String topic, Codec codec, int count) throws Exception {
        RecordBatch.Builder batch = RecordBatch.builder(SegmentFormat.V2, 0);
        for (int each = 0; each < 7 * 16; each++) {
            batch.add(0, null, ByteBuffer.allocate(MIB / 16), List.of());
        }
        publish(
                PublishRequest.newBuilder()
                        .setTopic(topic)
                        .setPartition(0)
                        .setRecordBatch(
                                ByteString.copyFrom(batch.build(null, codec).bytes()))
                        .build(),
                count);
        return batch.count() * count;
    }

    private void publish(PublishRequest batch, int count) throws Exception {
        together(count, () -> {
            RawClient client = open(new RawClient(node.address()));
            await().until(() -> isSettled(client, batch));
            return null;
        });
    }

    private static boolean isSettled(RawClient client, PublishRequest batch) {
        try {
            return client.data.publish(batch).getRunsCount() == 1;
        } catch (StatusRuntimeException refused) {
            // In a cluster, a write can also wait too long for a leader, or for its replicas.
            String reason = refused.getTrailers().get(Protocol.ERROR_REASON);
            assertThat(reason)
                    .as("%s", refused)
                    .isIn("ERROR_REASON_BUSY", "ERROR_REASON_NO_LEADER", "ERROR_REASON_OUTCOME_UNKNOWN");
            return reason.equals("ERROR_REASON_OUTCOME_UNKNOWN");
        }
    }

    /** Each client sends a few KiB that expand to 7 MiB for each of three partitions. Returns the batches taken. */
    long produceExpandingBatches(String topic, int count) throws Exception {
        MemoryRecords records = MemoryRecords.withRecords(
                Compression.zstd().build(),
                Collections.nCopies(7, new SimpleRecord(0, new byte[MIB])).toArray(SimpleRecord[]::new));
        return together(count, () -> {
                    ProduceRequestData request = RawKafka.produce(topic, 0, -1, records);
                    request.topicData()
                            .iterator()
                            .next()
                            .setPartitionData(IntStream.range(0, 3)
                                    .mapToObj(partition -> new ProduceRequestData.PartitionProduceData()
                                            .setIndex(partition)
                                            .setRecords(records))
                                    .toList());
                    return kafka().call(request, 9, ProduceResponseData.class);
                })
                .stream()
                .flatMap(answer -> answer.responses().iterator().next().partitionResponses().stream())
                .filter(result -> result.errorCode() == 0)
                .count();
    }

    void subscribeAndNeverRead(String topic, int count) throws Exception {
        open(new StalledSubscribers(node.address())).add(topic, count);
    }

    /** Reads as a client without the SDK, which connects again when it is cut off, and returns the bytes of the values. */
    long readAsMessages(String topic, long endOffset) {
        long bytes = 0;
        for (long offset = 0; offset < endOffset; ) {
            try (Context.CancellableContext call = Context.current().withCancellation();
                    RawClient client = new RawClient(node.address())) {
                Context outer = call.attach();
                try {
                    Iterator<SubscribeResponse> responses = client.data
                            .withDeadlineAfter(Fixtures.PATIENCE.multipliedBy(2))
                            .subscribe(SubscribeRequest.newBuilder()
                                    .setTopic(topic)
                                    .setStartOffset(offset)
                                    .build());
                    while (offset < endOffset) {
                        SubscribeResponse response = responses.next();
                        offset = Math.max(offset, response.getNextOffset());
                        bytes += response.getMessagesList().stream()
                                .mapToLong(each -> each.getValue().size())
                                .sum();
                    }
                } catch (StatusRuntimeException cutOff) {
                    assertThat(cutOff.getStatus().getCode()).as("%s", cutOff).isEqualTo(Status.Code.CANCELLED);
                } finally {
                    call.detach(outer);
                }
            }
        }
        return bytes;
    }

    void tailAndNeverRead(String topic, int count) throws IOException {
        String address = node.setting("SQ_HTTP_HOST");
        String request = "GET /v1/topics/%s/tail?from=earliest HTTP/1.1\r\nHost: %s\r\n\r\n".formatted(topic, address);
        for (int each = 0; each < count; each++) {
            Socket socket = open(new Socket());
            socket.setReceiveBufferSize(4096);
            socket.connect(new InetSocketAddress(
                    InetAddress.getLoopbackAddress(), URI.create("//" + address).getPort()));
            socket.getOutputStream().write(request.getBytes(UTF_8));
        }
    }

    RawKafka kafka() throws IOException {
        return open(new RawKafka(node.setting("SQ_KAFKA_HOST")));
    }

    /** Asks for one byte of each partition, which gives a whole message, and returns how many bytes came. */
    int fetch(String topic, int partitions) throws IOException {
        return fetch(topic, partitions, 12, 1);
    }

    int fetch(String topic, int partitions, int version, int partitionBytes) throws IOException {
        FetchRequestData request = RawKafka.fetch(topic, 0, 0, 1).setMaxWaitMs(30_000);
        request.topics()
                .getFirst()
                .setPartitions(IntStream.range(0, partitions)
                        .mapToObj(partition -> new FetchRequestData.FetchPartition()
                                .setPartition(partition)
                                .setPartitionMaxBytes(partitionBytes))
                        .toList());
        return kafka().call(request, version, FetchResponseData.class).responses().getFirst().partitions().stream()
                .mapToInt(partition -> partition.records().sizeInBytes())
                .sum();
    }

    /** Returns the status. */
    int readPage(String topic) throws IOException, InterruptedException {
        return status(request("/v1/topics/" + topic + "/messages"));
    }

    /** Returns the status. */
    int post(String path, String body) throws IOException, InterruptedException {
        return status(request(path).POST(HttpRequest.BodyPublishers.ofString(body)));
    }

    private HttpRequest.Builder request(String path) {
        return HttpRequest.newBuilder(URI.create("http://" + node.setting("SQ_HTTP_HOST") + path));
    }

    private static int status(HttpRequest.Builder request) throws IOException, InterruptedException {
        try (HttpClient http = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .proxy(HttpClient.Builder.NO_PROXY)
                .build()) {
            return http.send(request.build(), HttpResponse.BodyHandlers.discarding())
                    .statusCode();
        }
    }

    @Override
    @SuppressWarnings("try") // It passes on whatever its clients throw.
    public void close() throws Exception {
        for (AutoCloseable client : clients) {
            client.close();
        }
    }
}
