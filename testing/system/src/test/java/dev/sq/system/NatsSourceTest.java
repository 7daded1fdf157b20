package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.ReceivedMessage;
import io.nats.client.Connection;
import io.nats.client.JetStream;
import io.nats.client.JetStreamManagement;
import io.nats.client.PullSubscribeOptions;
import io.nats.client.api.ConsumerInfo;
import io.nats.client.api.RetentionPolicy;
import io.nats.client.api.StreamConfiguration;
import io.nats.client.impl.Headers;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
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
}
