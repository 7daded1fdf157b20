package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.take;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.SubscribeRequest;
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
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Crowds of clients, each within the documented limits, on a node with a small heap. */
@Tag("interop")
class GatewayMemoryTest {
    private static final int MIB = 1024 * 1024;
    private static final String TOPIC = "large";

    private final List<AutoCloseable> clients = new CopyOnWriteArrayList<>();
    private NodeProcess node;
    private RawClient admin;

    @BeforeEach
    void prepare(@TempDir Path folder) {
        node = new NodeProcess(folder, "a").with(heap(128)).with(Map.of("SQ_ROLES", "broker"));
        admin = open(new RawClient(node.address()));
    }

    @AfterEach
    void theNodeIsWell() throws Exception {
        try {
            for (AutoCloseable client : clients) {
                client.close();
            }
            assertThat(node.log()).doesNotContain("OutOfMemoryError", "OutOfDirectMemoryError");
            node.stopGracefully();
        } finally {
            node.close();
        }
    }

    @Test
    void grpcPublishersOfTheLargestBatchesTakeTurns() throws Exception {
        node.start();
        admin.create(TOPIC, 1);
        PublishRequest batch = batch(0, 7, MIB);

        together(24, () -> {
            RawClient client = open(new RawClient(node.address()));
            await().until(() -> {
                try {
                    return client.data.publish(batch).getRunsCount() == 1;
                } catch (StatusRuntimeException refused) {
                    assertThat(refused.getStatus().getCode())
                            .as("%s", refused)
                            .isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
                    return false;
                }
            });
            return null;
        });
        together(40, () -> open(Producer.connect(node.address())).send(ProducerMessage.of(TOPIC, new byte[MIB])));

        assertThat(admin.describe(TOPIC).getPartitions(0).getLatestOffset()).isEqualTo(24 * 7 + 40);
    }

    @Test
    void grpcSubscribersThatStopReadingGiveWayToOneThatReads() throws Exception {
        node.start();
        fill(1, 12, MIB);

        for (int count = 0; count < 80; count++) {
            admin.data
                    .subscribe(SubscribeRequest.newBuilder().setTopic(TOPIC).build())
                    .next();
        }

        assertThat(take(open(Consumer.builder(node.address()).topics(TOPIC).connect()), 12))
                .hasSize(12);
    }

    @Test
    void kafkaBatchesThatExpandTakeTurns() throws Exception {
        node.start();
        admin.create(TOPIC, 3);
        MemoryRecords records = MemoryRecords.withRecords(
                Compression.zstd().build(),
                Collections.nCopies(7, new SimpleRecord(0, new byte[MIB])).toArray(SimpleRecord[]::new));
        ProduceRequestData request = RawKafka.produce(TOPIC, 0, -1, records);
        request.topicData()
                .iterator()
                .next()
                .setPartitionData(List.of(0, 1, 2).stream()
                        .map(partition -> new ProduceRequestData.PartitionProduceData()
                                .setIndex(partition)
                                .setRecords(records))
                        .toList());

        List<ProduceResponseData> answers = together(16, () -> kafka().call(request, 9, ProduceResponseData.class));

        assertThat(answers)
                .flatExtracting(answer -> answer.responses().iterator().next().partitionResponses())
                .anyMatch(result -> result.errorCode() == 0);
    }

    @Test
    void kafkaFetchesOfMessagesAtTheLimitTakeTurns() throws Exception {
        node.start();
        fill(40, 1, MIB);
        FetchRequestData wide = RawKafka.fetch(TOPIC, 0, 0, 1);
        List<FetchRequestData.FetchPartition> partitions = new ArrayList<>();
        for (int partition = 0; partition < 40; partition++) {
            partitions.add(new FetchRequestData.FetchPartition()
                    .setPartition(partition)
                    .setPartitionMaxBytes(1));
        }
        wide.setMaxWaitMs(30_000).topics().getFirst().setPartitions(partitions);

        assertThat(together(200, () -> fetchedBytes(wide))).allMatch(bytes -> bytes > MIB);
    }

    @Test
    void httpBodiesPagesAndTailsTakeTurns() throws Exception {
        node.start();
        // Each of these bytes takes six in JSON.
        fill(1, 8, MIB);
        for (int count = 0; count < 32; count++) {
            neverRead("/v1/topics/" + TOPIC + "/tail?from=earliest");
        }
        String emptyObjects = "{\"messages\":[" + "{},".repeat(MIB / 3 - 10) + "{}]}";

        assertThat(together(
                        40,
                        () -> status(request("/messages?format=json")
                                .POST(HttpRequest.BodyPublishers.ofString(emptyObjects)))))
                .containsAnyOf(400)
                .isSubsetOf(400, 429);
        together(8, () -> {
            await().until(() -> status(request("/messages")) == 200);
            return null;
        });
    }

    @Test
    void messagesFromWhenTheLimitWasHigherAreServed() throws Exception {
        node.with(heap(1024)).with(Map.of("SQ_MAX_MESSAGE_BYTES", "16MiB")).start();
        fill(1, 2, 16 * MIB);
        node.stopGracefully();
        node.with(heap(192)).with(Map.of("SQ_MAX_MESSAGE_BYTES", "1MiB")).start();

        assertThat(together(
                        12,
                        () -> take(
                                        open(Consumer.builder(node.address())
                                                .topics(TOPIC)
                                                .connect()),
                                        2)
                                .size()))
                .containsOnly(2);
        assertThat(together(
                        12, () -> fetchedBytes(RawKafka.fetch(TOPIC, 0, 0, MIB).setMaxWaitMs(30_000))))
                .allMatch(bytes -> bytes > 16 * MIB);
        assertThat(together(8, () -> status(request("/messages"))))
                .contains(413)
                .isSubsetOf(413, 429);
    }

    @Test
    void aLimitThatTheHeapCannotCarryIsRefusedAndTheAdvisedHeapCarriesIt(@TempDir Path store) throws Exception {
        node.with(heap(256)).with(Map.of("SQ_MAX_MESSAGE_BYTES", "32MiB")).launch();
        assertThat(node.awaitExit()).isEqualTo(2);
        assertThat(node.log().lines()).singleElement().asString().contains("SQ_MAX_MESSAGE_BYTES", "-Xmx512m");

        node.with(heap(512))
                .with(Map.of("SQ_OBJECT_STORE", store.toUri().toString()))
                .start();
        admin.create(TOPIC, 1);
        byte[] value = new byte[32 * MIB];
        new Random(1).nextBytes(value);
        MemoryRecords records = MemoryRecords.withRecords(Compression.lz4().build(), new SimpleRecord(0, value));
        together(3, () -> {
            open(Producer.connect(node.address())).send(ProducerMessage.of(TOPIC, value));
            kafka().call(RawKafka.produce(TOPIC, 0, -1, records), 9, ProduceResponseData.class);
            take(open(Consumer.builder(node.address()).topics(TOPIC).connect()), 1);
            return fetchedBytes(RawKafka.fetch(TOPIC, 0, 0, MIB).setMaxWaitMs(30_000));
        });

        await().until(() -> status(request("/messages")) == 200);
    }

    private static Map<String, String> heap(int mib) {
        return Map.of("SQ_JAVA_OPTS", "-Xmx" + mib + "m -XX:TieredStopAtLevel=1");
    }

    private static PublishRequest batch(int partition, int messages, int bytes) {
        Message message = Message.newBuilder()
                .setValue(ByteString.copyFrom(new byte[bytes]))
                .build();
        return PublishRequest.newBuilder()
                .setTopic(TOPIC)
                .setPartition(partition)
                .addAllMessages(Collections.nCopies(messages, message))
                .build();
    }

    private void fill(int partitions, int messages, int bytes) {
        admin.create(TOPIC, partitions);
        for (int each = 0; each < partitions * messages; each++) {
            admin.data.publish(batch(each % partitions, 1, bytes));
        }
    }

    private RawKafka kafka() throws IOException {
        return open(new RawKafka(node.setting("SQ_KAFKA_HOST")));
    }

    private int fetchedBytes(FetchRequestData request) throws IOException {
        return kafka().call(request, 12, FetchResponseData.class).responses().getFirst().partitions().stream()
                .mapToInt(partition -> partition.records().sizeInBytes())
                .sum();
    }

    private HttpRequest.Builder request(String rest) {
        return HttpRequest.newBuilder(
                URI.create("http://" + node.setting("SQ_HTTP_HOST") + "/v1/topics/" + TOPIC + rest));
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

    private void neverRead(String path) throws IOException {
        String address = node.setting("SQ_HTTP_HOST");
        Socket socket = open(new Socket());
        socket.setReceiveBufferSize(4096);
        socket.connect(new InetSocketAddress(
                InetAddress.getLoopbackAddress(), URI.create("//" + address).getPort()));
        socket.getOutputStream().write(("GET " + path + " HTTP/1.1\r\nHost: " + address + "\r\n\r\n").getBytes(UTF_8));
    }

    private <T extends AutoCloseable> T open(T client) {
        clients.add(client);
        return client;
    }

    private static <T> List<T> together(int count, Callable<T> client) throws Exception {
        try (ExecutorService threads = Executors.newFixedThreadPool(count)) {
            List<T> results = new ArrayList<>();
            for (Future<T> result : threads.invokeAll(Collections.nCopies(count, client))) {
                results.add(result.get());
            }
            return results;
        }
    }
}
