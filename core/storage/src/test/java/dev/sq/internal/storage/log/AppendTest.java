package dev.sq.internal.storage.log;

import static dev.sq.internal.storage.TestLog.messages;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HexFormat;
import java.util.List;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class AppendTest {
    private TestLog test;

    @BeforeEach
    void open() throws Exception {
        test = TestLog.withSegmentsOf(1024);
    }

    private Promise<Long> send(long producer, long sequence, int count) {
        return test.log.append(TestMessage.batch(new ProducerStamp(producer, sequence), messages(0, count)));
    }

    @Test
    void theFirstMessageMakesASegmentWithAHeaderAndARecord() throws Exception {
        test.append(1);

        ByteBuffer file = test.bytesOf(Path.of("/data/orders/3/0.wal"));
        assertThat(file.slice(0, 32))
                .isEqualTo(ByteBuffer.wrap(HexFormat.of()
                        .parseHex("5351574c" + "0100" + "0600" + "6f7264657273" + "00".repeat(14) + "03000000")));
        assertThat(TestMessage.in(Records.check(SegmentFormat.V1, file.position(32), 0)))
                .isEqualTo(messages(0, 1));
    }

    @Test
    void offsetsRiseByOneAcrossSegments() throws Exception {
        for (long expected = 0; expected < 100; expected++) {
            assertThat(test.appendBatch(1)).isEqualTo(expected);
        }

        assertThat(test.segments()).containsExactly(0L, 16L, 32L, 48L, 64L, 80L, 96L);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 100));
    }

    @Test
    void aBatchIsNeverSplitBetweenSegments() throws Exception {
        test.append(10);
        test.appendBatch(50);
        test.append(1);

        assertThat(test.segments()).containsExactly(0L, 60L);
    }

    @Test
    void anOldSegmentIsClosedByTheNextWrite() throws Exception {
        test.append(2);
        test.world.advance(Duration.ofSeconds(61));
        test.append(1);

        assertThat(test.segments()).containsExactly(0L, 2L);
    }

    @Test
    void anIdleSegmentIsClosedOnceAndARestartKeepsItsAge() throws Exception {
        test.append(2);
        test.maintainAfter(Duration.ofSeconds(40));
        test.restart(Crash.POWER_LOSS);
        assertThat(test.segments()).containsExactly(0L);

        test.maintainAfter(Duration.ofSeconds(21));
        test.maintainAfter(Duration.ofHours(1));

        assertThat(test.segments()).containsExactly(0L, 2L);
    }

    @Test
    void concurrentAppendsShareASync() throws Exception {
        test = TestLog.withSegmentsOf(1 << 20);
        test.append(1);
        long syncs = test.disk.syncs();

        List<Long> offsets = test.world.await(Promise.all(LongStream.range(1, 101)
                .mapToObj(offset -> test.log.append(TestMessage.batch(null, messages(offset, offset + 1))))
                .toList()));

        assertThat(offsets).isEqualTo(LongStream.range(1, 101).boxed().toList());
        assertThat(test.disk.syncs() - syncs).isEqualTo(2);
    }

    @Test
    void failedSyncDoesNotAdvanceTheOffset() throws Exception {
        test.append(3);
        test.disk.failNextSync(_ -> true);

        assertThatThrownBy(() -> test.appendBatch(5)).hasMessageContaining("Input/output error");
        assertThat(test.log.view().endOffset()).isEqualTo(3);
        assertThat(test.appendBatch(2)).isEqualTo(3);

        test.restart(Crash.POWER_LOSS);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 5));
    }

    @Test
    void aFullDiskFailsTheAppendsBehindTheFirstToo() throws Exception {
        test.append(1);
        test.disk.fillUp(100);

        Promise<Long> large = test.log.append(TestMessage.batch(null, messages(1, 9)));
        Promise<Long> small = test.log.append(TestMessage.batch(null, messages(9, 10)));

        assertThatThrownBy(() -> test.world.await(large)).isInstanceOf(DiskFullException.class);
        assertThatThrownBy(() -> test.world.await(small)).isInstanceOf(DiskFullException.class);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 1));
    }

    @Test
    void aRepeatedBatchGetsItsFirstOffsetsEvenWithinOneWrite() throws Exception {
        assertThat(test.world.await(Promise.all(
                        List.of(send(1, 0, 2), send(2, 0, 3), send(1, 2, 1), send(2, 0, 3), send(1, 0, 2)))))
                .containsExactly(0L, 2L, 5L, 2L, 0L);
        assertThat(test.log.view().endOffset()).isEqualTo(6);
    }

    @Test
    void aGapInAProducersSequenceIsRefused() throws Exception {
        test.world.await(send(1, 0, 2));

        assertThatThrownBy(() -> test.world.await(send(1, 3, 1)))
                .hasMessage("producer 1 sent sequence 3 where 2 was expected");
        assertThatThrownBy(() -> test.world.await(send(2, 1, 1))).isInstanceOf(OutOfSequenceException.class);
    }

    @Test
    void producersAreRememberedAfterTheirSegmentIsDeletedAndTheNodeRestarts() throws Exception {
        test.world.await(send(1, 0, 2));
        test.append(40);
        test.world.await(test.log.deleteBefore(40));
        test.restart(Crash.POWER_LOSS);

        assertThat(test.segments()).doesNotContain(0L);
        assertThat(test.world.await(send(1, 0, 2))).isZero();
    }

    @Test
    void aSequenceOfThirtyOneBitsMayBeginAgain() throws Exception {
        RecordBatch.Builder last = RecordBatch.builder(SegmentFormat.V1, 0)
                .add(0, null, null, List.of())
                .add(0, null, null, List.of());
        test.world.await(test.log.append(
                last.build(new ProducerStamp(1, Integer.MAX_VALUE)).numberFrom(0)));

        assertThat(test.world.await(send(1, 1, 3))).isEqualTo(2);
        assertThat(test.world.await(send(1, Integer.MAX_VALUE, 2))).isZero();
        assertThat(test.world.await(send(1, 4, 1))).isEqualTo(5);
    }

    @Test
    void aLastingProducerIsNotCrowdedOut() throws Exception {
        test = new TestLog(
                1,
                new LogSettings(4096, Duration.ofSeconds(60))
                        .withProducers(new ProducerLimits(8, Duration.ZERO, 0, 0)));
        test.world.await(send(Protocol.LASTING_PRODUCER_BITS, 0, 1));
        test.world.await(Promise.all(LongStream.rangeClosed(0, 100)
                .mapToObj(producer -> send(producer, 0, 1))
                .toList()));

        assertThat(test.world.await(send(Protocol.LASTING_PRODUCER_BITS, 0, 1))).isZero();
    }

    @Test
    void aLastingProducerOutlivesIdleness() {
        ProducerTable table = new ProducerTable(ProducerLimits.DEFAULT);
        for (long id : List.of(1L, Protocol.LASTING_PRODUCER_BITS)) {
            BatchCursor record = RecordBatch.builder(SegmentFormat.V1, 0)
                    .add(0, null, null, List.of())
                    .build(new ProducerStamp(id, 0))
                    .numberFrom(0)
                    .batches();
            record.next();
            table.add(record, 0);
        }
        table.forgetIdle(Duration.ofDays(400).toMillis());

        assertThat(table.new Draft(0).isNew(new ProducerStamp(1, 0))).isTrue();
        assertThat(table.new Draft(0).isNew(new ProducerStamp(Protocol.LASTING_PRODUCER_BITS, 0)))
                .isFalse();
    }

    @Test
    void onlySoManyProducersAreRemembered() throws Exception {
        test = new TestLog(
                1,
                new LogSettings(1 << 20, Duration.ofSeconds(60))
                        .withProducers(new ProducerLimits(8, Duration.ofMinutes(15), 0, 0)));
        test.world.await(Promise.all(LongStream.rangeClosed(0, 8)
                .mapToObj(producer -> send(producer, 0, 1))
                .toList()));

        assertThat(test.world.await(send(1, 0, 1))).isEqualTo(1);
        assertThatThrownBy(() -> test.world.await(send(0, 1, 1))).isInstanceOf(OutOfSequenceException.class);
    }
}
