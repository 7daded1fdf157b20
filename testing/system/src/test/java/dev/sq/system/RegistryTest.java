package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static dev.sq.system.Fixtures.PATIENCE;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.refusal;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Registry;
import dev.sq.client.RegistryWatch;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.WatchEntriesResponse;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class RegistryTest extends GrpcTest {
    private static final byte[] VALUE = {1};

    private final String key = topic + "/key";
    private final Registry registry = Registry.connect(SQ.address());

    @AfterEach
    void close() {
        registry.close();
    }

    @Test
    void entriesArePutListedAndDeleted() {
        long revision = registry.put(key + "/b", VALUE);
        registry.put(key + "/a", new byte[0]);
        registry.put(key + "0", VALUE);

        assertThat(registry.get(key + "/b").orElseThrow().getRevision()).isEqualTo(revision);
        assertThat(registry.list(key + "/")).extracting(RegistryEntry::getKey).containsExactly(key + "/a", key + "/b");
        assertThat(registry.compareAndDelete(key + "/b", revision + 1)).isFalse();
        assertThat(List.of(registry.delete(key + "/b"), registry.delete(key + "/b")))
                .containsExactly(true, false);
        assertThat(registry.get(key + "/b")).isEmpty();
    }

    @Test
    void racingIncrementsAreEachCountedOnceAndSurviveARestart() throws Exception {
        assertThat(registry.compareAndSet(key, Registry.ABSENT, "0".getBytes(UTF_8)))
                .isPresent();
        try (Workers racers = Workers.unlimited()) {
            for (int racer = 0; racer < 4; racer++) {
                racers.add(_ -> {
                    for (int done = 0; done < 40; ) {
                        RegistryEntry seen = registry.get(key).orElseThrow();
                        byte[] next = Integer.toString(
                                        Integer.parseInt(seen.getValue().toStringUtf8()) + 1)
                                .getBytes(UTF_8);
                        done += registry.compareAndSet(key, seen.getRevision(), next)
                                        .isPresent()
                                ? 1
                                : 0;
                    }
                });
            }
            racers.await();
        }

        SQ.restart();

        assertThat(registry.get(key).orElseThrow().getValue().toStringUtf8()).isEqualTo("160");
    }

    @Test
    void aWatchGivesWhatIsThereAndThenEachChangeAcrossARestart() {
        registry.put(key + "/old", VALUE);
        try (RegistryWatch watch = registry.watch(key)) {
            assertThat(watch.poll(PATIENCE).orElseThrow().getPutList())
                    .extracting(RegistryEntry::getKey)
                    .containsExactly(key + "/old");
            registry.put("elsewhere", VALUE);
            registry.put(key + "/new", VALUE);
            assertThat(watch.poll(PATIENCE).orElseThrow().getPutList())
                    .extracting(RegistryEntry::getKey)
                    .containsExactly(key + "/new");

            SQ.restart();
            await().ignoreExceptions()
                    .until(() -> registry.delete(key + "/old")
                            || registry.get(key + "/old").isEmpty());

            assertThat(watch.poll(PATIENCE))
                    .contains(WatchEntriesResponse.newBuilder()
                            .addDeletedKeys(key + "/old")
                            .build());
        }
    }

    @Test
    void anEntryEndsWithItsLease() {
        long revoked = registry.grantLease(Duration.ofHours(1));
        registry.compareAndSet(key, Registry.ABSENT, VALUE, revoked);
        registry.renewLease(revoked);
        registry.revokeLease(revoked);
        assertThat(registry.get(key)).isEmpty();

        long expiring = registry.grantLease(Duration.ofSeconds(1));
        registry.compareAndSet(key, Registry.ABSENT, VALUE, expiring);

        await().until(() -> registry.get(key).isEmpty());
        assertThat(refusal(() -> registry.renewLease(expiring)).reason()).isEqualTo(ERROR_REASON_NOT_FOUND);
    }

    @Test
    void limitsAreRefusedPlainly() {
        assertThat(refusal(() -> registry.put("", VALUE)).reason()).isEqualTo(ERROR_REASON_INVALID_REQUEST);
        assertThat(refusal(() -> registry.put(key, new byte[256 * 1024 + 1])).reason())
                .isEqualTo(ERROR_REASON_TOO_LARGE);
        assertThat(refusal(() -> registry.put(key, new byte[2 << 20])).reason()).isEqualTo(ERROR_REASON_TOO_LARGE);
        assertThat(refusal(() -> registry.grantLease(Duration.ofMillis(1))).reason())
                .isEqualTo(ERROR_REASON_INVALID_REQUEST);
    }
}
