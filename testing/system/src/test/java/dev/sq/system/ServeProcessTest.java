package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.Fixtures.take;
import static dev.sq.system.Fixtures.valuesOf;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.proto.v1.SubscribeRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ServeProcessTest {
    @TempDir
    Path folder;

    private NodeProcess node;

    @BeforeEach
    void prepare() {
        node = new NodeProcess(folder, "node-1");
    }

    @AfterEach
    void kill() {
        node.close();
    }

    @Test
    void repeatedKillsUnderLoadLoseAndRepeatNothing() throws Exception {
        node.with(Map.of("SQ_SEGMENT_BYTES", "32KiB")).start();
        try (Load load = new Load(node.address(), "orders", 2)) {
            for (int kills = 0; kills < 5; kills++) {
                load.awaitProgress();
                node.kill();
                node.start();
            }
            load.awaitProgress();
            load.stopAndCheck(2);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            INT  | pretty | \\d{4}-\\S+Z INFO  \\w+: .*
            TERM | short  | INFO .*
            TERM | json   | \\{"time":"\\S+Z","level":"INFO","source":"\\w+","message":".*"}
            """)
    void aSignalStopsItGracefullyAndItLogsAsAsked(String signal, String format, String line) throws Exception {
        // A process that a script starts in the background inherits SIGINT as ignored.
        boolean canResetSignals =
                Run.program(Map.of(), "env", "--default-signal", "true").status() == 0;
        node.with(Map.of("LOG_LEVEL", format))
                .under(canResetSignals ? new String[] {"env", "--default-signal"} : new String[0])
                .start();

        node.signal(signal);

        assertThat(node.awaitExit()).isZero();
        assertThat(node.log().lines())
                .allMatch(each -> each.matches(line))
                .last()
                .asString()
                .contains("stopped");
    }

    @Test
    void aSecondNodeIsToldWhatIsInUseAndTheFirstGoesOn() throws Exception {
        node.start();

        for (String shared : List.of("SQ_HOST", "SQ_HTTP_HOST", "SQ_KAFKA_HOST", "SQ_DATA_DIR")) {
            NodeProcess second = new NodeProcess(folder, "second")
                    .with(Map.of(shared, node.setting(shared)))
                    .launch();
            assertThat(new Run(second.awaitExit(), "", second.log()).failed(1))
                    .contains(node.setting(shared), "in use");
        }
        publish(node.address(), "orders", List.of("still serving"));
    }

    @Test
    void twoThousandPartitionsWorkWithAThousandOpenFiles() throws Exception {
        node.under("sh", "-c", "ulimit -n 1024 && exec \"$@\"", "sh").start();
        try (Admin admin = Admin.connect(node.address());
                Producer producer = Producer.connect(node.address())) {
            admin.createTopic("wide", 2000);
            producer.sendBatch(IntStream.range(0, 2000)
                    .mapToObj(partition ->
                            ProducerMessage.of("wide", "" + partition).withPartition(partition))
                    .toList());
        }

        node.kill();
        node.start();

        assertThat(valuesOf(readAll(node.address(), "wide"))).containsExactlyInAnyOrderElementsOf(numbers(0, 2000));
    }

    @Test
    void subscribersThatNeverReadCostLittleAndHoldUpNobody() throws Exception {
        node.with(Map.of("SQ_JAVA_OPTS", "-Xmx64m -XX:TieredStopAtLevel=1")).start();
        List<String> megabyte = Collections.nCopies(16, "x".repeat(64 * 1024));
        try (RawClient stalled = new RawClient(node.address());
                RawClient writer = new RawClient(node.address())) {
            writer.create("orders", 1);
            for (int i = 0; i < 10; i++) {
                stalled.data
                        .subscribe(
                                SubscribeRequest.newBuilder().setTopic("orders").build())
                        .next();
            }
            try (Consumer quick =
                    Consumer.builder(node.address()).topics("orders").connect()) {
                for (int i = 0; i < 200; i++) {
                    writer.publish("orders", megabyte);
                    assertThat(take(quick, 16)).hasSize(16);
                }
            }
        }
        node.stopGracefully();
    }

    @Test
    void aWriteThatTheSystemRefusesFailsAndTheNodeGoesOn() throws Exception {
        node.under("sh", "-c", "ulimit -f 2048 && exec \"$@\"", "sh").start();
        try (Producer producer =
                Producer.builder(node.address()).timeout(Duration.ofSeconds(2)).connect()) {
            producer.send(ProducerMessage.of("orders", "first"));

            assertThat(refusal(() -> producer.sendBatch(
                            Collections.nCopies(3, ProducerMessage.of("orders", new byte[1 << 20])))))
                    .hasMessageContaining("File too large");

            assertThat(producer.send(ProducerMessage.of("orders", "second")).offset())
                    .isEqualTo(1);
        }
        node.kill();
        node.start();
        assertThat(valuesOf(readAll(node.address(), "orders"))).containsExactly("first", "second");
    }

    @Test
    void damageIsReportedWithItsPlaceAndTheRestIsServed() throws Exception {
        node.start();
        publish(node.address(), "orders", numbers(0, 9));
        publish(node.address(), "orders", numbers(9, 10));
        node.kill();
        Path segment = node.data().resolve("orders/0/0.wal");
        Fixtures.flipBit(segment, (int) Files.size(segment) - 1);

        node.start();
        publish(node.address(), "orders", List.of("10"));

        assertThat(node.log()).contains("ERROR", segment + " is damaged at byte");
        try (Consumer consumer =
                Consumer.builder(node.address()).topics("orders").connect()) {
            assertThat(valuesOf(take(consumer, 9))).isEqualTo(numbers(0, 9));
            SqException damage = refusal(() -> take(consumer, 1));
            assertThat(damage.reason()).isEqualTo(ERROR_REASON_DAMAGED);
            assertThat(damage)
                    .hasMessageContaining(segment.toString())
                    .hasMessageEndingWith("offset 9 cannot be read; the log goes on at offset 10");
            consumer.seek(new TopicPartition("orders", 0), From.offset(10));
            assertThat(valuesOf(take(consumer, 1))).containsExactly("10");
        }
    }
}
