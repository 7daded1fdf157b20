package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.LakeUser.USER;
import static dev.sq.system.LakeUser.user;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.internal.io.ObjectStore;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Both tiers and the lake on a real MinIO. */
@Tag("interop")
class MinioTest {
    private static MinioServer minio;

    private final String bucket = minio.newBucket();
    private final Map<String, String> settings = S3Server.settingsFor(minio.endpoint(), bucket);

    @TempDir
    Path folder;

    @BeforeAll
    static void start(@TempDir Path home) throws IOException {
        minio = new MinioServer(home);
    }

    @AfterAll
    static void stop() {
        minio.close();
    }

    private ObjectStore emptyStore() {
        return S3Server.open(minio.endpoint(), minio.newBucket());
    }

    @Test
    void itKeepsTheContractOfAnObjectStore() throws IOException {
        ObjectStoreContractTest contract = new ObjectStoreContractTest();
        try (ObjectStore first = emptyStore();
                ObjectStore second = emptyStore();
                ObjectStore third = emptyStore()) {
            contract.anyRangeOfASmallOrLargeObjectComesBack(first);
            contract.aTakenKeyKeepsItsObjectUntilItIsDeleted(first);
            contract.anUnfinishedUploadIsInvisibleAndCanBeAbandoned(second);
            contract.aListingGoesPastAThousandKeysAndKeepsToItsPrefix(third);
        }
    }

    @Test
    void aTopicIsShippedRestoredAndDeletedWithItsUnfinishedUploads() throws Exception {
        try (EmbeddedSq node = new EmbeddedSq().with("SQ_SEGMENT_AGE", "200ms").with("SQ_LOCAL_RETENTION", "0");
                ObjectStore store = S3Server.open(minio.endpoint(), bucket)) {
            settings.forEach(node::with);
            Fixtures.publish(node.start().address(), "orders", numbers(0, 2000));
            try (Admin admin = Admin.connect(node.address())) {
                await().until(() ->
                        admin.describeTopic("orders").getPartitions(0).getEarliestLocalOffset() == 2000);
            }
            node.close();
            String partition = ObjectStoreContractTest.list(store, "").stream()
                    .filter(key -> key.endsWith(".sqseg"))
                    .findFirst()
                    .orElseThrow()
                    .replaceFirst("[^/]*$", "");
            List<String> unfinished = List.of(partition + "2000-2999.sqseg", "someone/else");
            unfinished.forEach(key -> minio.beginUpload(bucket, key));

            settings.put("SQ_DATA_DIR", folder.resolve("restored").toString());
            Run.program(settings, Fixtures.LAUNCHER, "restore").succeeded();
            node.with("SQ_DATA_DIR", settings.get("SQ_DATA_DIR")).start();

            assertThat(Fixtures.valuesOf(Fixtures.readAll(node.address(), "orders")))
                    .isEqualTo(numbers(0, 2000));
            try (Admin admin = Admin.connect(node.address())) {
                admin.deleteTopic("orders");
            }
            await().until(() -> ObjectStoreContractTest.list(store, partition).isEmpty()
                    && !minio.hasUpload(bucket, unfinished.getFirst()));
            assertThat(minio.hasUpload(bucket, unfinished.getLast())).isTrue();
        }
    }

    @Test
    void pyIcebergReadsTheLakeThroughTheCatalogAndFindsNobodyWhoIsForgotten() throws Exception {
        try (EmbeddedSq node = LakeTest.quickNode().with("SQ_LAKE_SNAPSHOT_RETENTION", "10m")) {
            settings.forEach(node::with);
            LakeUser lake = new LakeUser(folder, node.start().address());
            lake.register("u", "u.capnp", USER).succeeded();
            lake.publish(IntStream.range(10, 14).mapToObj(number -> user("u", number)));
            lake.awaitRows("SELECT count(*) FROM u", "4");
            lake.sq("lake", "forget", "subject-10").succeeded();

            settings.put("AWS_EC2_METADATA_DISABLED", "true");
            String read = Run.program(
                            settings,
                            InstalledPrograms.find("conda/bin/python"),
                            Fixtures.ROOT.resolve("testing/system/src/test/python/with_pyiceberg.py"),
                            "http://" + node.httpAddress() + "/iceberg")
                    .succeeded();

            assertThat(read.lines())
                    .containsExactly(
                            "tables: _errors u",
                            "subject-11 " + LakeUser.sha256("mail-11@example.com") + " City-11 2026-03-03",
                            "subject-12 " + LakeUser.sha256("mail-12@example.com") + " City-12 2026-03-01",
                            "subject-13 " + LakeUser.sha256("mail-13@example.com") + " City-13 2026-03-02",
                            "files from March 3 on: 1",
                            "in any snapshot: subject-11 subject-12 subject-13");
        }
    }
}
