package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static dev.sq.internal.lake.TestLake.TOPIC;
import static dev.sq.internal.lake.TestLake.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.lake.serve.Freshness;
import dev.sq.internal.lake.serve.LakeStatus;
import java.time.InstantSource;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Retention may pass messages before the lake has read any of their partition. */
class MissedMessagesTest {
    @AutoClose
    private final TestLake lake = new TestLake();

    @AutoClose
    private final LoggedLines log = new LoggedLines();

    private void publishAndExpire(int partition, int count) {
        long last = 0;
        for (int at = 0; at < count; at++) {
            last = lake.publishTo(TOPIC, partition, plain("e", "lost"));
        }
        lake.topics.dropBefore(TOPIC, partition, last + 1);
    }

    private void assertMissed(long count) {
        LakeStatus.Topic expected = new LakeStatus.Topic(TOPIC, 0L, count);
        assertThat(lake.service().status().topics()).as("while no worker runs").containsExactly(expected);
        assertThat(new Freshness(InstantSource.system(), true)
                        .measure(lake.cluster(Faults.NONE))
                        .orElseThrow()
                        .topics())
                .map(Freshness.Topic::missed)
                .containsExactly(count);

        lake.start().awaitCaughtUp();

        assertThat(lake.service().status().topics()).containsExactly(expected);
        eventually()
                .untilAsserted(() -> assertThat(log.containing("missed"))
                        .containsExactly("the lake has missed " + count + " messages, which events no longer keeps"));
    }

    @BeforeEach
    void foundTheLake() {
        lake.register("e", PLAIN);
        lake.open();
        lake.topics.create(TOPIC, 1);
    }

    @Test
    void theFirstHundredOfATopic() {
        publishAndExpire(0, 100);

        assertMissed(100);
    }

    @Test
    void theFirstOfANewPartitionAndTheNextOfAnOldOne() throws InterruptedException {
        lake.publish(plain("e", "kept"));
        lake.ingestAll();
        lake.topics.growTo(TOPIC, 2);
        publishAndExpire(0, 3);
        publishAndExpire(1, 40);

        assertMissed(43);
        assertThat(lake.column("e", "name")).containsExactly("kept");
    }

    @Test
    void theFirstOfATopicThatWasMadeAgain() throws InterruptedException {
        lake.publish(plain("e", "kept"));
        lake.ingestAll();
        lake.topics.create(TOPIC, 1);
        publishAndExpire(0, 7);

        assertMissed(7);
    }

    @Test
    void offsetsThatHoldNoMessageAreNeitherMissedNorLag() throws InterruptedException {
        lake.topics.growTo(TOPIC, 2);
        lake.topics.skip(TOPIC, 0, 3);
        lake.publishTo(TOPIC, 0, plain("e", "kept"));
        lake.topics.skip(TOPIC, 0, 2);
        lake.ingestAll();

        lake.topics.skip(TOPIC, 1, 5);
        lake.ingestAll();

        assertThat(lake.service().status().topics()).containsExactly(new LakeStatus.Topic(TOPIC, 0L, 0L));
        assertThat(lake.column("e", "name")).containsExactly("kept");
    }
}
