package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeUser.USER;
import static dev.sq.system.LakeUser.user;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Where the lake's files are, and what happens when they or the cluster are lost. */
class LakeStoreTest {
    private static final String ALL = "SELECT * FROM u ORDER BY _offset";

    private static final String ADMIN = "the-admin-token-of-the-golden-lake";

    @TempDir
    Path folder;

    private LakeUser fill(EmbeddedSq node) throws IOException {
        LakeUser lake = new LakeUser(folder, node.address());
        lake.register("u", "u.capnp", USER).succeeded();
        lake.publish(IntStream.range(10, 16).mapToObj(number -> user("u", number)));
        lake.publish(user("unknown", 10), user("unknown", 11));
        lake.awaitRows("SELECT count(*) FROM u", "6");
        lake.sq("lake", "forget", "subject-10").succeeded();
        return lake;
    }

    @Test
    void tablesOnS3AreQueriedThroughACacheThatForgetsToo() throws Exception {
        S3Server s3 = S3Server.get();
        String bucket = s3.newBucket();
        String key = "a secret of more than thirty-two characters";
        try (EmbeddedSq node = LakeTest.quickNode().with("SQ_LAKE_KEY", key)) {
            s3.settingsFor(bucket).forEach(node::with);
            LakeUser lake = fill(node.start());

            assertThat(lake.rows("SELECT min(userId), count(*) FROM u")).containsExactly("subject-11,5");
            assertThat(s3.keysIn(bucket))
                    .anyMatch(name -> name.matches("some/prefix/@lake/.*/tables/u/data/.*parquet"));
            await().untilAsserted(() -> assertThat(
                            DecodedFiles.under(node.dataFolder().resolve("@lake-cache")))
                    .doesNotContain("subject-10"));
            assertThat(DecodedFiles.under(s3.folderOf(bucket)))
                    .contains("City-11")
                    .doesNotContain("City-10");

            assertThat(lake.sq("lake", "key").succeeded()).contains(key);
            assertThat(DecodedFiles.under(node.dataFolder())).doesNotContain(key);

            node.with("SQ_LAKE_CACHE_BYTES", "1KiB").restart();
            assertThat(lake.sq("sql", ALL, "--timeout", "1s").failed(1)).contains("SQ_LAKE_CACHE_BYTES");
        }
    }

    @Test
    void aNewClusterLeavesALakeAloneUntilItIsGivenTheKey() throws IOException {
        String store = "file://" + folder.resolve("store");
        String key;
        List<String> before;
        try (EmbeddedSq lost = LakeTest.quickNode().with("SQ_LAKE_STORE", store).start()) {
            LakeUser lake = fill(lost);
            before = lake.rows(ALL);
            key = lake.sq("lake", "key").succeeded();
            assertThat(Run.sq(lake.environment(), key.getBytes(UTF_8), "lake", "restore")
                            .failed(1))
                    .contains("has a lake of its own");
        }
        try (EmbeddedSq fresh =
                LakeTest.quickNode().with("SQ_LAKE_STORE", store).start()) {
            LakeUser lake = new LakeUser(folder, fresh.address());
            lake.sq("lake", "forget", "nobody").succeeded();
            assertThat(Run.sq(lake.environment(), (key.strip() + "0").getBytes(UTF_8), "lake", "restore")
                            .failed(1))
                    .contains("not the key");

            Run.sq(lake.environment(), key.getBytes(UTF_8), "lake", "restore").succeeded();
            assertThat(lake.rows(ALL)).isEqualTo(before);
            assertThat(Fixtures.readAll(fresh.address(), "_sq.lake.forgotten")).hasSize(2);
            lake.publish(user("u", 11));
            lake.awaitRows("SELECT count(*), count(DISTINCT name) FROM u WHERE userId = 'subject-11'", "2,1");
        }
    }

    @Test
    void theGoldenLakeAndItsTokenOpenAndGoOn() throws IOException {
        Fixtures.copyFolder(Fixtures.ROOT.resolve("testing/system/golden-lake/v1"), folder.resolve("data"));
        try (EmbeddedSq node = LakeTest.quickNode()
                .with("SQ_DATA_DIR", folder.resolve("data").toString())
                .with("SQ_ADMIN_TOKEN", ADMIN)
                .start()) {
            LakeUser lake = new LakeUser(folder, node.address()).with("SQ_TOKEN", ADMIN);
            LakeUser reader = lake.with(
                    "SQ_TOKEN",
                    Files.readString(Fixtures.ROOT.resolve("testing/system/golden-lake/v1.token"))
                            .strip());
            assertThat(reader.rows("SHOW TABLES")).containsExactly("totals");
            String expected = Files.readString(Fixtures.ROOT.resolve("testing/system/golden-lake/v1.csv"));
            String all =
                    "SELECT * FROM u UNION ALL BY NAME SELECT * FROM p UNION ALL BY NAME SELECT * FROM j ORDER BY _offset";
            assertThat(lake.sq("sql", all, "--format", "csv").succeeded()).isEqualToNormalizingNewlines(expected);
            assertThat(lake.rows("SELECT * FROM totals")).containsExactly("2");
            assertThat(lake.sq("lake", "reveal", lake.value("SELECT name FROM u WHERE userId = 'subject-2'"))
                            .succeeded())
                    .isEqualTo("Name-2\n");
            assertThat(lake.sq("lake", "errors").succeeded()).contains("mail-4@example.com");

            lake.publish(user("u", 2));
            lake.awaitRows(
                    "SELECT count(*), count(DISTINCT (email, name, city)) FROM u WHERE userId = 'subject-2'", "2,1");
            lake.sq("lake", "reset", "--yes").succeeded();
            lake.awaitRows("SELECT userId FROM u ORDER BY _offset", "subject-2", "subject-3", "subject-2");
        }
    }
}
