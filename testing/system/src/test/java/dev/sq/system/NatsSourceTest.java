package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Credentials;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.testkit.EmbeddedSq;
import io.nats.client.Connection;
import io.nats.client.JetStream;
import io.nats.client.JetStreamManagement;
import io.nats.client.PullSubscribeOptions;
import io.nats.client.api.ConsumerInfo;
import io.nats.client.api.RetentionPolicy;
import io.nats.client.api.StreamConfiguration;
import io.nats.client.impl.Headers;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.assertj.core.api.ThrowingConsumer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

@Tag("interop")
class NatsSourceTest {
    @TempDir
    Path folder;

    private static void publish(JetStream stream, int from, int to) throws Exception {
        for (int number = from; number < to; number++) {
            stream.publish("orders.new", new Headers().add("n", "" + number), ("" + number).getBytes(UTF_8));
            if (number % 10 == 0) {
                stream.publish("other", new byte[0]);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"Limits", "WorkQueue"})
    void subjectsAreCopiedOnceAndInOrderAndAcknowledgedOnlyThen(String retention) throws Exception {
        try (NatsServer server = new NatsServer(folder);
                Connection nats = server.connect();
                NodeProcess node = new NodeProcess(folder, "node").start()) {
            JetStreamManagement streams = nats.jetStreamManagement();
            streams.addStream(StreamConfiguration.builder()
                    .name("SHOP")
                    .subjects("orders.>", "other")
                    .retentionPolicy(RetentionPolicy.valueOf(retention))
                    .build());
            Project project = new Project(folder.resolve("project"), node.address())
                    .write("sq.yaml", """
                    topics: [{name: orders}]
                    sources: [{name: shop, nats: "%s", stream: SHOP, subject: "orders.>", to: orders}]
                    """.formatted(server.url()));
            publish(nats.jetStream(), 0, 3000);
            project.apply().succeeded();
            ReceivedMessage first = project.awaitMessages("orders", 1).getFirst();
            assertThat(first.keyAsString() + " " + first.headers()).isEqualTo("orders.new [n=0]");
            node.kill();

            // As a worker does that dies with messages in its hands.
            publish(nats.jetStream(), 3000, 3100);
            String durable = streams.getConsumerNames("SHOP").getFirst();
            assertThat(nats.jetStream()
                            .subscribe(null, PullSubscribeOptions.bind("SHOP", durable))
                            .fetch(20, Duration.ofSeconds(10)))
                    .isNotEmpty();
            ConsumerInfo whileDown = streams.getConsumerInfo("SHOP", durable);
            assertThat(whileDown.getNumPending() + whileDown.getNumAckPending()).isGreaterThanOrEqualTo(100);
            node.start();
            project.awaitValues("orders", 3100);

            // Killed during an acknowledgement, NATS 2.9 drops a work queue's message and yet counts it as pending for
            // ever.
            if (retention.equals("WorkQueue")) {
                server.stopGracefully();
            } else {
                server.close();
            }
            project.awaitState("shop", "held up");
            server.start();
            await().until(() -> nats.getStatus() == Connection.Status.CONNECTED);
            publish(nats.jetStream(), 3100, 3200);
            project.awaitValues("orders", 3200);
            await().until(
                            () -> streams.getConsumerInfo("SHOP", durable),
                            info -> info.getNumAckPending() + info.getNumPending() == 0);
            assertThat(project.awaitValues("orders", 3200)).isEqualTo(Fixtures.numbers(0, 3200));
        }
    }

    /** A NATS server with a stream, and a node that copies it. */
    private final class Shop implements AutoCloseable {
        final Path store = Files.createDirectories(folder.resolve("nats"));
        final NatsServer server = new NatsServer(store);
        final EmbeddedSq node =
                new EmbeddedSq().with("SQ_ROLES", "broker,pipeline").start();
        final Project project = new Project(folder.resolve("project"), node.address());
        final StreamConfiguration stream;

        Shop(String retention) throws Exception {
            stream = StreamConfiguration.builder()
                    .name("SHOP")
                    .subjects("orders.>")
                    .retentionPolicy(RetentionPolicy.valueOf(retention))
                    .build();
            use(nats -> nats.jetStreamManagement().addStream(stream));
            project.write("sq.yaml", """
                    topics: [{name: orders}]
                    sources: [{name: shop, nats: "%s", stream: SHOP, subject: "orders.>", to: orders}]
                    """.formatted(server.url())).apply().succeeded();
        }

        void use(ThrowingConsumer<Connection> work) throws Exception {
            try (Connection nats = server.connect()) {
                work.accept(nats);
            }
        }

        void publish(int from, int to) throws Exception {
            use(nats -> {
                for (int number = from; number < to; number++) {
                    nats.jetStream().publish("orders.new", ("" + number).getBytes(UTF_8));
                }
            });
        }

        /** Waits until NATS has nothing left for the source, and then looks at what SQ has. */
        void assertCopied(int count) throws Exception {
            use(nats -> await().until(
                            () -> nats.jetStreamManagement().getConsumers("SHOP"),
                            all -> all.size() == 1
                                    && all.getFirst().getNumAckPending()
                                                    + all.getFirst().getNumPending()
                                            == 0));
            assertThat(Fixtures.valuesOf(Fixtures.readAll(node.address(), "orders")))
                    .isEqualTo(Fixtures.numbers(0, count));
        }

        void restartServer() throws IOException {
            server.stopGracefully();
            server.start();
        }

        void copyStore() throws IOException {
            server.stopGracefully();
            Fixtures.copyFolder(store.resolve("jetstream"), folder.resolve("copy"));
            server.start();
        }

        void putCopyBack() throws IOException {
            server.stopGracefully();
            Files.move(store.resolve("jetstream"), folder.resolve("lost"));
            Files.move(folder.resolve("copy"), store.resolve("jetstream"));
            server.start();
        }

        /** Leaves the journal as a worker of version 0.1.0 does, which knows of no times. */
        void dropMark() {
            try (Cluster cluster =
                    Cluster.connect(node.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE)) {
                TopicPartition journal = new TopicPartition(
                        cluster.topics().keySet().stream()
                                .filter(topic -> topic.startsWith("_sq.journal."))
                                .findAny()
                                .orElseThrow(),
                        0);
                await().ignoreExceptions().untilAsserted(() -> {
                    long end = cluster.describe(journal).orElseThrow().getLatestOffset();
                    JournalEntry last = JournalEntry.parseFrom(cluster.partitions()
                            .read(journal, end - 1, 1)
                            .getFirst()
                            .getValue());
                    assertThat(last.getOutboxPieces()).isZero();
                    cluster.partitions()
                            .publish(PublishRequest.newBuilder()
                                    .setTopic(journal.topic())
                                    .setPartition(0)
                                    .setExpectedOffset(end)
                                    .addMessages(Message.newBuilder()
                                            .setValue(last.toBuilder()
                                                    .clearStreamMark()
                                                    .build()
                                                    .toByteString()))
                                    .build());
                });
            }
        }

        @Override
        public void close() {
            node.close();
            server.close();
        }
    }

    @ParameterizedTest
    @CsvSource({"Limits,running", "WorkQueue,running", "Limits,stopped", "WorkQueue,unmarked"})
    void aStoreThatIsPutBackFromACopyLosesNothingThatComesAfter(String retention, String source) throws Exception {
        try (Shop shop = new Shop(retention)) {
            shop.publish(0, 6);
            shop.assertCopied(6);
            shop.copyStore();
            shop.publish(6, 9);
            shop.assertCopied(9);
            if (source.equals("unmarked")) {
                shop.project.sq("pipeline", "pause", "shop").succeeded();
                shop.dropMark();
            }
            if (!source.equals("running")) {
                shop.node.stop();
            }
            shop.putCopyBack();
            shop.publish(9, 13);
            if (!source.equals("running")) {
                shop.node.start();
                shop.project.sq("pipeline", "resume", "shop").succeeded();
            }
            shop.assertCopied(13);
        }
    }

    /** As after a power loss, when the consumer's state had reached the disk and the stream's last messages had not. */
    @Test
    void aStreamThatHasLostItsEndIsFollowedThoughItsConsumerIsAhead() throws Exception {
        try (Shop shop = new Shop("Limits")) {
            shop.publish(0, 6);
            shop.assertCopied(6);
            shop.copyStore();
            shop.publish(6, 9);
            shop.assertCopied(9);
            shop.server.stopGracefully();
            String messages = "$G/streams/SHOP/msgs";
            Files.move(shop.store.resolve("jetstream").resolve(messages), folder.resolve("lost"));
            Files.move(
                    folder.resolve("copy").resolve(messages),
                    shop.store.resolve("jetstream").resolve(messages));
            shop.server.start();
            shop.publish(9, 11);
            assertThat(shop.project.awaitValues("orders", 11)).isEqualTo(Fixtures.numbers(0, 11));
        }
    }

    @Test
    void anEditedStreamIsNotCopiedAgainAndANewOneIs() throws Exception {
        try (Shop shop = new Shop("Limits")) {
            shop.publish(0, 5);
            shop.assertCopied(5);
            shop.restartServer();
            shop.use(nats -> nats.jetStreamManagement()
                    .updateStream(StreamConfiguration.builder(shop.stream)
                            .maxMessages(1000)
                            .build()));
            shop.restartServer();
            shop.publish(5, 6);
            shop.assertCopied(6);

            shop.use(nats -> {
                nats.jetStreamManagement().deleteStream("SHOP");
                nats.jetStreamManagement().addStream(shop.stream);
            });
            shop.publish(6, 8);
            shop.assertCopied(8);
        }
    }
}
