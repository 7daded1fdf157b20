package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.Fixtures.valuesOf;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SqException;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.testkit.EmbeddedSq;
import io.grpc.Status;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TieredStorageTest {
    @TempDir
    Path folder;

    private final EmbeddedSq sq = new EmbeddedSq()
            .with("SQ_SEGMENT_BYTES", "16KiB")
            .with("SQ_SEGMENT_AGE", "200ms")
            .with("SQ_LOCAL_RETENTION", "0");

    @AfterEach
    void stop() {
        sq.close();
    }

    private PartitionInfo partition() {
        try (Admin admin = Admin.connect(sq.address())) {
            return admin.describeTopic("orders").getPartitions(0);
        }
    }

    private void publishAndAwaitTrim(int from, int to) {
        for (int next = from; next < to; next += 500) {
            publish(sq.address(), "orders", numbers(next, Math.min(to, next + 500)));
        }
        await().until(() -> partition().getEarliestLocalOffset() == to);
    }

    @Test
    void aTopicMovesToS3IsReadFromThereAndIsDeletedThere() throws IOException {
        String bucket = S3Server.get().newBucket();
        S3Server.get().settingsFor(bucket).forEach(sq::with);
        sq.start();

        publishAndAwaitTrim(0, 3000);
        sq.restart();

        assertThat(S3Server.get().keysIn(bucket))
                .isNotEmpty()
                .allMatch(key -> key.matches("some/prefix/\\p{XDigit}{16}/orders/0/\\d+-\\d+\\.sqseg"));
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 3000));
        try (Admin admin = Admin.connect(sq.address())) {
            admin.deleteTopic("orders");
            admin.createTopic("orders", 1);
        }
        publishAndAwaitTrim(0, 1);
        assertThat(S3Server.get().keysIn(bucket)).singleElement().asString().endsWith("/orders/0/0-0.sqseg");
    }

    @Test
    void aNodeIsRestoredFromTheBucketAlone() throws Exception {
        Map<String, String> settings = S3Server.get().settingsFor(S3Server.get().newBucket());
        settings.forEach(sq::with);
        sq.start();
        try (Admin admin = Admin.connect(sq.address());
                Producer producer = Producer.connect(sq.address())) {
            admin.createTopic(CreateTopicRequest.newBuilder()
                    .setName("orders")
                    .setPartitions(2)
                    .setRetentionBytes(1L << 40)
                    .build());
            producer.sendBatch(numbers(0, 1000).stream()
                    .map(value -> ProducerMessage.of("orders", value).withPartition(0))
                    .toList());
        }
        await().until(() -> partition().getShippedOffset() == 1000);
        sq.close();
        settings.put("SQ_DATA_DIR", folder.resolve("restored").toString());

        JsonObject report =
                Run.program(settings, Fixtures.LAUNCHER, "restore", "--json").json();

        assertThat(report.get("partitions").toString())
                .isEqualTo("[{\"topic\":\"orders\",\"partition\":0,\"first_offset\":0,\"last_offset\":999},"
                        + "{\"topic\":\"orders\",\"partition\":1,\"first_offset\":null,\"last_offset\":null}]");
        assertThat(report.get("last_known_retention").toString()).contains("\"retention_bytes\":" + (1L << 40));
        assertThat(Run.program(settings, Fixtures.LAUNCHER, "restore").failedAfterProgress(1))
                .contains("is not empty");
        sq.with("SQ_DATA_DIR", settings.get("SQ_DATA_DIR")).start();
        try (Admin admin = Admin.connect(sq.address());
                Producer producer = Producer.connect(sq.address())) {
            assertThat(admin.describeTopic("orders").getTopic().getRetentionBytes())
                    .isZero();
            assertThat(producer.send(ProducerMessage.of("orders", "1000").withPartition(0))
                            .offset())
                    .isEqualTo(1000);
        }
        await().until(() -> partition().getEarliestLocalOffset() == 1001);
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 1001));
    }

    @Test
    void aNodeWithDamagedMetadataIsRestoredFromItsOwnFoldersWithBothTiersAndItsOffsets() throws Exception {
        sq.with("SQ_OBJECT_STORE", "file://" + folder).start();
        publishAndAwaitTrim(0, 1000);
        sq.with("SQ_SEGMENT_AGE", "1h").restart();
        publish(sq.address(), "orders", numbers(1000, 1010));
        try (Admin admin = Admin.connect(sq.address())) {
            admin.resetGroup("billing", "orders", From.offset(7));
        }
        sq.stop();
        Fixtures.flipBit(sq.dataFolder().resolve("@metadata/0/0.wal"), 100);
        assertThatThrownBy(sq::start).hasMessageContaining("sq restore --from-folders");

        String report = Run.program(
                        Map.of(), Fixtures.LAUNCHER, "restore", "--from-folders", "--data-dir", sq.dataFolder())
                .succeeded();
        sq.start();

        assertThat(report).containsPattern("orders +0 +0 +1009");
        try (Consumer member =
                Consumer.builder(sq.address()).topics("orders").group("billing").connect()) {
            assertThat(valuesOf(Fixtures.take(member, 1003))).isEqualTo(numbers(7, 1010));
        }
    }

    @Test
    void aFolderThatIsNotMountedIsAnOutageAndNotAnEmptyStore() throws IOException {
        Path store = folder.resolve("mount");
        sq.with("SQ_OBJECT_STORE", "file://" + store).start();
        publishAndAwaitTrim(0, 10);
        sq.stop();
        Path away = Files.move(store, folder.resolve("away"));
        Files.createDirectory(store);

        sq.start();
        publish(sq.address(), "orders", numbers(10, 20));
        try (RawClient client = new RawClient(sq.address())) {
            assertThat(RawClient.fails(
                            Status.Code.UNAVAILABLE,
                            () -> client.read(SubscribeRequest.newBuilder().setTopic("orders"), 1)))
                    .endsWith("is it mounted?");
        }
        Files.delete(store);
        Files.move(away, store);

        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 20));
    }

    @Test
    void wrongCredentialsAndAMissingBucketAreNamedAtTheStart() throws IOException {
        S3Server.get().settingsFor("no-such-bucket").forEach(sq::with);
        assertThatThrownBy(sq::start)
                .hasMessageContaining("the bucket s3://no-such-bucket")
                .hasMessageEndingWith("does not exist");

        S3Server.get().settingsFor(S3Server.get().newBucket()).forEach(sq::with);
        assertThatThrownBy(sq.with("AWS_SECRET_ACCESS_KEY", "wrong")::start)
                .hasMessageContaining("refused the credentials");
    }

    @Test
    void aStoreThatIsDownAtTheStartStopsNoWrites() throws IOException {
        S3Server.get().settingsFor("bucket").forEach(sq::with);
        sq.with("SQ_S3_ENDPOINT", "http://" + Fixtures.freeAddress()).start();

        publish(sq.address(), "orders", numbers(0, 2000));

        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 2000));
        assertThat(partition().getShippedOffset()).isZero();
    }

    @Test
    void retentionReachesTheObjectsAndAConsumerIsToldOfTheGap() throws IOException {
        sq.with("SQ_OBJECT_STORE", "file://" + folder)
                .with("SQ_RETENTION", "2s")
                .start();
        publishAndAwaitTrim(0, 1000);

        await().until(() -> Fixtures.filesUnder(folder).isEmpty());

        assertThat(partition().getEarliestOffset()).isEqualTo(1000);
        assertThat(refusal(() -> Consumer.builder(sq.address())
                                .topics("orders")
                                .startAt(From.offset(0))
                                .connect())
                        .reason())
                .isEqualTo(ERROR_REASON_OFFSET_OUT_OF_RANGE);
    }

    @Test
    void aMissingObjectIsAnErrorAndNeverAGap() throws IOException {
        sq.with("SQ_OBJECT_STORE", "file://" + folder).start();
        for (int from = 0; from < 1500; from += 500) {
            publishAndAwaitTrim(from, from + 500);
        }
        Path second = Fixtures.filesUnder(folder).get(1);

        Files.delete(second);

        SqException failure = refusal(() -> readAll(sq.address(), "orders"));
        assertThat(failure.reason()).isEqualTo(ERROR_REASON_DAMAGED);
        assertThat(failure).hasMessageContaining(second.getFileName() + " is missing");
    }

    @Test
    void nearAFullDiskPublishesAreRefusedAndReadsAndDeletesWork() throws IOException {
        sq.start();
        publish(sq.address(), "orders", numbers(0, 10));

        sq.with("SQ_RESERVE_BYTES", "1000TiB").restart();

        try (RawClient client = new RawClient(sq.address())) {
            assertThat(RawClient.fails(Status.Code.RESOURCE_EXHAUSTED, () -> client.publish("orders", List.of("x"))))
                    .contains("is full");
            assertThat(client.read(SubscribeRequest.newBuilder().setTopic("orders"), 10))
                    .isEqualTo(numbers(0, 10));
            client.control.deleteTopic(
                    DeleteTopicRequest.newBuilder().setName("orders").build());
        }
    }
}
