package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.USER;
import static dev.sq.internal.lake.Events.user;
import static dev.sq.internal.lake.TestLake.TOPIC;
import static dev.sq.internal.lake.TestLake.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** A catalog and a store that do not belong together lose nothing. */
class RecoveryTest {
    @AutoClose
    private final TestLake first = new TestLake();

    private String key = "";

    @BeforeEach
    void landOneEventAndBackUpTheCatalog() {
        first.register("e", USER);
        first.start().publish(user("e", 1));
        first.forget("nobody");
        key = first.admin().recoveryKey();
        first.close();
    }

    /** In a commit each, with no copy of the catalog. */
    private void land(int... numbers) throws InterruptedException {
        for (int number : numbers) {
            first.publish(user("e", number));
            first.ingestAll();
        }
    }

    private static void awaitHalt(TestLake lake, String cause) {
        eventually()
                .untilAsserted(() -> assertThat(lake.catalog.read().getHalted()).contains(cause));
        assertThat(lake.problems().get(Problems.WRITING)).contains(cause, "sq lake restore");
    }

    /** An erasure sweeps at once, so what is left after its purge would stay for good. */
    private static String purge(TestLake lake) {
        long purges = lake.catalog.read().getPurges();
        String request = lake.admin().forget(List.of("nobody"));
        eventually().until(() -> lake.catalog.read().getPurges() > purges);
        return request;
    }

    @Test
    void eventsThatOnlyTheLakeHasAreSetAsideAndTheRestLandOnce() throws Exception {
        land(2, 3);
        try (TestLake restored = first.withSameTopics(first.store)) {
            restored.topics.dropFrom(TOPIC, 0, 2);

            restored.admin().restore(key);
            restored.start().publish(user("e", 4));
            restored.awaitCaughtUp();
            String erasure = purge(restored);

            assertThat(Sql.rows(restored, "SELECT city FROM e ORDER BY 1"))
                    .containsExactly("City-1", "City-2", "City-4");
            assertThat(restored.store.keys("/unclaimed/e/")).hasSize(1);
            assertThat(restored.store.keys("/unclaimed/_tokens/")).isNotEmpty();
            assertThat(Sql.decoded(restored.store)).contains("City-3");
            eventually()
                    .untilAsserted(
                            () -> assertThat(restored.admin().outcomeOf(erasure).problem())
                                    .contains("/unclaimed/", "no erasure reaches them"));
            assertThat(restored.problems()).containsKey("clean-up after a restore");

            restored.store.keys("/unclaimed/").forEach(restored.store::remove);

            restored.done(erasure);
            eventually().untilAsserted(() -> assertThat(restored.problems()).isEmpty());
        }
    }

    @Test
    void anOlderCatalogBesideNewerFilesHaltsUntilItIsRestored() throws Exception {
        try (TestLake older = first.withSameDisk(first.store)) {
            land(2, 3);
            Set<String> files = first.store.objects().keySet();

            awaitHalt(older.start(), "commits that are newer");
            assertThat(first.store.objects().keySet()).isEqualTo(files);

            older.admin().restore(key);
            older.publish(user("e", 4));
            purge(older);

            assertThat(Sql.rows(older, "SELECT city FROM e ORDER BY 1")).containsExactly("City-1", "City-4");
            assertThat(Sql.decoded(older.store)).contains("City-2", "City-3");
        }
    }

    @Test
    void aCopyOfTheClusterThatHasCountedFurtherStillYieldsToTheNewerBackup() throws Exception {
        try (TestLake copy = first.withSameDisk(first.store)) {
            copy.catalog.update(state -> state.setSequence(1_000));
            land(2);
            first.start().forget("nobody");
            first.close();

            awaitHalt(copy.start(), "a newer catalog");

            copy.admin().restore(key);
            purge(copy);
            assertThat(Sql.rows(copy, "SELECT city FROM e ORDER BY 1")).containsExactly("City-1", "City-2");
        }
    }

    @Test
    void aClusterThatStillRunsStopsSweepingWhenAnotherTakesItsLakeOver() throws Exception {
        first.start().forget("nobody");
        try (TestLake second = first.withSameTopics(first.store)) {
            // It is refused while the first is copying its catalog.
            eventually().ignoreExceptions().untilAsserted(() -> second.admin().restore(key));
            second.publish(user("e", 2));
            second.ingestAll();

            first.admin().forget(List.of("nobody"));

            awaitHalt(first, "a newer catalog");
            assertThat(second.column("e", "city")).containsExactlyInAnyOrder("City-1", "City-2");
        }
    }

    @Test
    void aSecondClusterAndAResetLeaveEveryFileOfTheLakeAlone() {
        Set<String> files = first.store.objects().keySet();
        try (TestLake second = new TestLake(first.store)) {
            second.register("e", USER);
            second.start().publish(user("e", 2));
            second.forget("nobody");
        }
        first.declarations.reset();
        first.start().awaitCaughtUp();
        first.forget("nobody");

        assertThat(first.store.objects().keySet()).containsAll(files);
    }

    @Test
    void aTopicThatHasLostItsEndIsReadOnFromThere() throws Exception {
        land(2, 3);
        first.topics.dropFrom(TOPIC, 0, 1);
        try (LoggedLines log = new LoggedLines()) {
            first.start();
            eventually()
                    .until(() -> !log.containing("events has lost its last 2 messages")
                            .isEmpty());
        }

        first.publish(user("e", 4));
        first.awaitCaughtUp();

        assertThat(Sql.rows(first, "SELECT city FROM e ORDER BY 1"))
                .containsExactly("City-1", "City-2", "City-3", "City-4");
    }

    @Test
    void aLostStoreIsNamedAndAResetDoesNotBringBackTheForgotten() throws Exception {
        first.start().publish(user("e", 10), user("e", 11), user("unknown", 10), user("unknown", 11));
        first.forget("subject-10");
        String all = "SELECT * FROM e ORDER BY _offset";
        List<String> before = Sql.rows(first, all);
        first.close();

        first.store = new MemoryStore();
        first.start();
        assertThatThrownBy(() -> Sql.rows(first, all)).hasMessageContainingAll("SQ_LAKE_STORE", "sq lake reset");
        assertThat(first.store.objects()).isEmpty();

        first.declarations.reset();
        first.awaitCaughtUp();

        assertThat(Sql.rows(first, all)).hasSize(2).isEqualTo(before);
        assertThat(first.failedPayloads("").toString()).contains("subject-11").doesNotContain("subject-10");
    }

    @Test
    void aKeyThatIsGivenIsNeverStoredAndMustStayTheSame() throws Exception {
        String given = "a secret of more than thirty-two characters";
        try (TestLake keyed = new TestLake()) {
            keyed.key = Optional.of(given);
            keyed.register("e", USER);
            keyed.start().publish(user("e", 1), user("unknown", 1));
            keyed.forget("nobody");
            assertThat(keyed.registry.list(""))
                    .noneMatch(entry -> entry.getValue().toStringUtf8().contains(given));
            assertThat(Sql.decoded(keyed.store)).doesNotContain(given);
            keyed.close();

            keyed.key = Optional.of(given + "!");

            assertThatThrownBy(() -> Sql.rows(keyed, "SELECT * FROM e"))
                    .hasMessageContaining("SQ_LAKE_KEY is not the key");
        }
    }

    /** As {@code sq topic restore} does. The text is the stored format. */
    private void restoreTopic(long millis, int end) {
        first.topics.dropFrom(TOPIC, 0, end);
        first.registry.put(
                "_sq/restores/" + first.topics.describe(TOPIC).getTopic().getId() + "/" + millis,
                ("1 0:" + end).getBytes(UTF_8));
    }

    @Test
    void eachRestoreOfATopicIsFollowedOnceAlthoughItHasGrownBack() throws Exception {
        land(2);
        restoreTopic(9_000, 1);
        first.publish(user("e", 3), user("e", 4));
        first.ingestAll();
        // Another node's clock may be behind.
        restoreTopic(1_000, 2);
        first.publish(user("e", 5), user("e", 6));
        first.ingestAll();
        land(7);

        assertThat(first.column("e", "city"))
                .containsExactlyInAnyOrder("City-1", "City-2", "City-3", "City-4", "City-5", "City-6", "City-7");
    }

    @Test
    void aRestoreOfATopicIsFollowedByAFeedThatMetNoFailure() throws Exception {
        try (TopicIngest ingest = first.ingest(Faults.NONE, first.open(), Duration.ofMillis(10))) {
            first.publish(user("e", 2));
            ingest.step(Duration.ZERO, new CancellationToken());
            restoreTopic(1_000, 1);
            first.publish(user("e", 3), user("e", 4));
            ingest.step(Duration.ZERO, new CancellationToken());
        }
        first.ingestAll();

        assertThat(first.column("e", "city")).containsExactlyInAnyOrder("City-1", "City-2", "City-3", "City-4");
    }

    @Test
    void anErasureDoesNotWaitForMessagesThatARestoreHasLost() {
        first.publish(user("e", 2));
        String erasure = first.admin().forget(List.of("nobody"));
        restoreTopic(1_000, 1);

        first.start().done(erasure);

        assertThat(first.column("e", "city")).containsExactly("City-1");
    }

    @Test
    void aRestoreKeepsTheKeyThatItReplaces() {
        try (TestLake fresh = new TestLake(first.store)) {
            String ownKey = fresh.open().key().secret();

            fresh.admin().restore(key);

            assertThat(fresh.registry.list(Stored.KEY))
                    .map(entry -> entry.getValue().toStringUtf8())
                    .hasSize(2)
                    .contains(ownKey);
        }
    }

    @Test
    void commitsGoOnAfterACatalogFromFarAheadIsPutInPlace() throws Exception {
        first.start();
        first.catalog.update(state -> Catalog.fence(state.setSequence(1_000_000)));

        first.publish(user("e", 2));
        first.awaitCaughtUp();

        assertThat(Sql.rows(first, "SELECT count(*) FROM e")).containsExactly("2");
    }
}
