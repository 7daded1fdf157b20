package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.Registry;
import java.nio.file.Path;
import java.util.Base64;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A node on a real disk of 40 MiB, of which it reserves 4. */
@Tag("interop")
class FullDiskTest {
    private static final int MIB = 1024 * 1024;

    @TempDir
    Path folder;

    private SmallDisk disk;
    private NodeProcess node;

    @BeforeEach
    void mount() throws Exception {
        disk = new SmallDisk(folder.resolve("disk"), 40);
        node = disk.hold(new NodeProcess(folder, "node-1")).with(Map.of("SQ_SEGMENT_BYTES", "1MiB"));
    }

    @AfterEach
    void unmount() {
        node.close();
        disk.close();
    }

    private void publishUntilRefused(String topic) {
        try (Producer producer = Producer.connect(node.address())) {
            assertThat(Fixtures.refusal(() -> IntStream.range(0, 1000)
                                    .forEach(_ -> producer.send(ProducerMessage.of(topic, new byte[100_000]))))
                            .reason())
                    .isEqualTo(ERROR_REASON_DISK_FULL);
        }
    }

    private void assertServes(String topic, int messages) {
        assertThat(Fixtures.valuesOf(Fixtures.readAll(node.address(), topic))).isEqualTo(numbers(0, messages));
    }

    private void deleteAndWriteAgain(String topic) {
        try (Admin admin = Admin.connect(node.address())) {
            admin.deleteTopic(topic);
        }
        await().ignoreExceptions().untilAsserted(() -> Fixtures.publish(node.address(), "later", numbers(0, 1)));
    }

    @Test
    void filledToTheLastByteAgainAndAgainItStartsServesAndDeletes() throws Exception {
        node.start();
        Fixtures.publish(node.address(), "kept", numbers(0, 100));
        for (int round = 0; round < 3; round++) {
            try (Producer producer = Producer.connect(node.address())) {
                for (int i = 0; i < 100; i++) {
                    producer.send(ProducerMessage.of("large-" + round, new byte[100_000]));
                }
            }
        }

        for (int round = 0; round < 3; round++) {
            node.kill();
            disk.fill();
            node.start();
            assertServes("kept", 100);
            // Enough commands to need new blocks in each round, and snapshots of the metadata.
            try (Registry registry = Registry.connect(node.address())) {
                for (int i = 0; i < 200; i++) {
                    registry.delete("missing-" + "x".repeat(100));
                }
            }
        }
        disk.fill();
        deleteAndWriteAgain("large-0");

        // A folder whose ballast is used up, with no room to make it again.
        node.kill();
        disk.shell("rm data/@ballast");
        disk.fill();
        node.start();
        try (Registry registry = Registry.connect(node.address())) {
            for (int i = 0; i < 40; i++) {
                registry.delete("missing-" + "x".repeat(100));
            }
        }
        assertServes("kept", 100);
        deleteAndWriteAgain("large-1");
    }

    @Test
    void aRegistryLargerThanTheReserveIsStillCompactedAndCannotTakeAllOfIt() throws Exception {
        node.with(Map.of("SQ_ROLES", "broker")).start();
        try (Registry registry = Registry.connect(node.address())) {
            IntStream.range(0, 20).forEach(key -> registry.put("large-" + key, new byte[250_000]));
            publishUntilRefused("large");

            assertThat(Fixtures.refusal(() ->
                                    IntStream.range(0, 100).forEach(_ -> registry.put("large-0", new byte[250_000])))
                            .reason())
                    .isEqualTo(ERROR_REASON_DISK_FULL);
            assertThat(disk.freeBytes()).isGreaterThan(MIB);

            disk.fill();
            IntStream.range(0, 600).forEach(_ -> registry.delete("missing"));
        }
        deleteAndWriteAgain("large");
    }

    @Test
    void withTheLakeBehindItKeepsItsReserveThroughARestart() throws Exception {
        node.with(Map.of("SQ_ROLES", "broker")).start();
        Fixtures.publish(node.address(), "kept", numbers(0, 100));
        LakeUser lake = new LakeUser(folder, node.address());
        Random random = new Random(1);
        lake.publish(IntStream.range(0, 2000).mapToObj(_ -> {
            byte[] noise = new byte[6000];
            random.nextBytes(noise);
            return LakeUser.envelope(
                    "unknown",
                    "2026-03-01T12:00:00Z",
                    "{'noise':'" + Base64.getEncoder().encodeToString(noise) + "'}");
        }));
        publishUntilRefused("large");
        node.kill();

        node.with(LakeUser.QUICK)
                .with(Map.of("SQ_ROLES", "broker,pipeline,lake"))
                .start();

        await().ignoreExceptions().until(() -> lake.status().toString().contains("SQ_RESERVE_BYTES"));
        assertThat(disk.freeBytes()).isGreaterThan(2 * MIB);
        assertServes("kept", 100);
        try (Consumer consumer =
                Consumer.builder(node.address()).topics("kept").group("billing").connect()) {
            Fixtures.take(consumer, 100);
            consumer.commit();
        }
        deleteAndWriteAgain("large");
    }
}
