package dev.sq.internal.storage.log;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import java.time.Duration;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class ProducerMemoryTest {
    private static final long FIRST = 1;

    private static TestLog logWith(ProducerLimits limits) throws Exception {
        return new TestLog(1, new LogSettings(1 << 20, Duration.ofSeconds(60)).withProducers(limits));
    }

    private static RecordBatch batch(long producer, long sequence) {
        return TestMessage.batch(new ProducerStamp(producer, sequence), TestLog.messages(0, 1));
    }

    private static RecordBatch retry(long producer, Duration age) {
        RecordBatch batch = batch(producer, 0);
        batch.markRetry(age.toMillis());
        return batch;
    }

    private static long append(TestLog test, RecordBatch batch) throws Exception {
        return test.world.await(test.log.append(batch));
    }

    /** The producer {@link #FIRST} writes offset 0, and then each of the others a message. */
    private static void crowd(TestLog test, int others) throws Exception {
        test.world.await(Promise.all(LongStream.rangeClosed(FIRST, FIRST + others)
                .mapToObj(producer -> test.log.append(batch(producer, 0)))
                .toList()));
    }

    @Test
    void aRetryAfterTwentyThousandOthersIsRecognisedAlsoAfterTrimmingAndARestart() throws Exception {
        TestLog test = logWith(ProducerLimits.DEFAULT);
        crowd(test, 20_000);
        assertThat(append(test, batch(FIRST, 0))).isZero();

        test.world.await(test.log.rotate());
        test.world.await(test.log.deleteBefore(20_001));
        test.restart(Crash.POWER_LOSS);

        assertThat(append(test, batch(FIRST, 0))).isZero();
        assertThat(test.log.view().endOffset()).isEqualTo(20_001);
    }

    @Test
    void afterTheRetryWindowOnlyTheLatestAreKeptAndStored() throws Exception {
        TestLog test = logWith(ProducerLimits.DEFAULT);
        crowd(test, 3000);

        test.maintainAfter(Duration.ofMinutes(2));
        assertThat(test.log.view().producerBytes()).isPositive();
        test.maintainAfter(Duration.ofMinutes(15));
        assertThat(test.log.view().producerBytes()).isZero();

        test.append(1);
        test.world.await(test.log.rotate());
        assertThat(test.bytesOf(test.folder.producers(3002)).remaining()).isEqualTo(10 + 1024 * 38);
        assertThat(append(test, batch(FIRST + 3000, 0))).isEqualTo(3000);
    }

    @Test
    void aRetryOfAForgottenProducersFirstBatchIsRefusedAlsoAfterARestart() throws Exception {
        TestLog test = logWith(new ProducerLimits(4, Duration.ofMinutes(15), 2000, 2000));
        crowd(test, 100);
        test.world.await(test.log.rotate());
        test.world.advance(Duration.ofMinutes(5));

        for (int round = 0; round < 2; round++) {
            assertThatThrownBy(() -> append(test, retry(FIRST, Duration.ofMinutes(5))))
                    .isInstanceOf(OutOfSequenceException.class)
                    .hasMessageContaining("may have forgotten producer 1");
            test.restart(Crash.KILL);
        }

        // The table is complete as far back as this one was first sent, so it cannot have been written.
        assertThat(append(test, retry(500, Duration.ofMinutes(1)))).isEqualTo(101);
    }

    @Test
    void aRetryIsTakenWhereNobodyCanHaveBeenForgotten() throws Exception {
        TestLog test = logWith(ProducerLimits.DEFAULT);
        crowd(test, 10);

        assertThat(append(test, retry(500, Duration.ofHours(1)))).isEqualTo(11);
        assertThatThrownBy(() -> append(test, retry(501, Duration.ofDays(2))))
                .isInstanceOf(OutOfSequenceException.class);
    }

    @Test
    void aProducerThatMayStartAnywhereIsThenHeldToItsSequence() throws Exception {
        TestLog test = logWith(ProducerLimits.DEFAULT);
        RecordBatch later = batch(FIRST, 70);
        later.allowSequenceStart();
        RecordBatch gap = batch(FIRST, 72);
        gap.allowSequenceStart();

        assertThat(append(test, later)).isZero();
        test.restart(Crash.KILL);

        assertThatThrownBy(() -> append(test, gap)).isInstanceOf(OutOfSequenceException.class);
        assertThat(append(test, batch(FIRST, 70))).isZero();
        assertThat(append(test, batch(FIRST, 71))).isEqualTo(1);
    }

    @Test
    void theLargestTableGivesWayWhenTheNodeIsShortOfMemory() throws Exception {
        ProducerLimits limits = new ProducerLimits(4, Duration.ofMinutes(15), 1 << 20, 40_000);
        TestLog large = logWith(limits);
        TestLog small = logWith(limits);
        crowd(large, 300);
        crowd(small, 50);

        ProducerMemory.enforce(List.of(small.log, large.log), limits.nodeBytes());
        large.world.advance(Duration.ofSeconds(1));
        small.world.advance(Duration.ofSeconds(1));

        assertThat(large.log.view().producerBytes() + small.log.view().producerBytes())
                .isBetween(20_000L, 40_000L);
        assertThat(append(small, batch(FIRST, 0))).isZero();
        assertThatThrownBy(() -> append(large, retry(FIRST, Duration.ofSeconds(2))))
                .isInstanceOf(OutOfSequenceException.class);
    }
}
