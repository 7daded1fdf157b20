package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.broker.read.Cursor;
import dev.sq.internal.broker.read.Fetch;
import dev.sq.internal.broker.read.FetchLimits;
import dev.sq.internal.broker.read.LedPartition;
import dev.sq.internal.broker.read.Piece;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.broker.read.Reader;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.ErrorReason;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class ReadPathTest extends SimulatedTest {
    private static final int PLENTY = 1 << 20;
    private static final int VALUE_BYTES = 1000;

    private SimNode node;
    private Reader reader;
    private SimMemory memory;
    private int sent;

    @Test
    void oneFetchReadsManyPartitionsAndMovesNoCursor() throws Exception {
        open(1, 3, PLENTY);
        List<Cursor> cursors = List.of(add(0, 0, PLENTY), add(1, 0, PLENTY), add(2, 0, PLENTY));
        publish(0, 2);
        publish(2, 1);

        Fetch fetch = fetch(PLENTY, 1, 0);

        assertThat(fetch.pieces()).extracting(Piece::cursor).containsExactly(cursors.get(0), cursors.get(2));
        assertThat(fetch.pieces())
                .extracting(each -> each.records().endOffset())
                .containsExactly(2L, 1L);
        assertThat(cursors).extracting(Cursor::offset).containsOnly(0L);
        fetch.release();
        assertThat(memory.usedBytes()).isZero();
    }

    @Test
    void theFirstPieceGoesWhateverItsSizeAndPartitionsTakeTurns() throws Exception {
        open(1, 3, 100);
        for (int each = 0; each < 3; each++) {
            publish(each, 1);
            publish(each, 1);
            add(each, 0, 10);
        }

        List<Integer> turns = new ArrayList<>();
        for (int round = 0; round < 6; round++) {
            Fetch fetch = fetch(PLENTY, 1, 0);
            assertThat(fetch.pieces()).hasSize(1);
            turns.add(fetch.pieces().getFirst().cursor().id().partition());
            moveOn(fetch);
        }

        assertThat(turns).containsExactly(0, 1, 2, 0, 1, 2);
        assertThat(memory.usedBytes()).isZero();
    }

    @Test
    void aFetchStopsReadingBatchesThatItHasToDrop() throws Exception {
        open(1, 40, PLENTY);
        for (int each = 0; each < 40; each++) {
            publish(each, 1);
            add(each, 0, VALUE_BYTES / 2);
        }

        assertThat(fetch(4 * VALUE_BYTES, 1, 0).pieces()).hasSize(1);
        assertThat(memory.leases()).isLessThan(20);
    }

    @Test
    void manyLookupsByTimeAtOnceAllFindTheirMessage() throws Exception {
        open(1, 1, PLENTY);
        publish(0, 3);

        List<Optional<LedPartition.TimedOffset>> found = world.await(node.call(broker -> broker.reads()
                .ledHere("events", 0)
                .then(led -> Promise.all(IntStream.range(0, 50)
                        .mapToObj(each -> led.firstAtOrAfter(each % 2))
                        .toList()))));

        for (int each = 0; each < found.size(); each += 2) {
            assertThat(found.get(each)).contains(new LedPartition.TimedOffset(0, 0));
            assertThat(found.get(each + 1)).isEmpty();
        }
    }

    @Test
    void aCommitEndsTheWaitAndTooFewBytesDoNot() throws Exception {
        open(1, 2, PLENTY);
        add(0, 0, PLENTY);
        add(1, 0, PLENTY);
        Promise<Fetch> waiting = startFetch(PLENTY, VALUE_BYTES * 3 / 2, 10_000);

        publish(0, 1);
        world.advance(seconds(1));
        assertThat(waiting.isDone()).isFalse();
        assertThat(memory.usedBytes()).isZero();

        publish(1, 1);
        world.advance(Duration.ofMillis(200));
        assertThat(waiting.isDone()).isTrue();
        assertThat(world.await(waiting).pieces()).hasSize(2);
    }

    @Test
    void aReadMayBeginInsideABatch() throws Exception {
        open(1, 1, PLENTY);
        Cursor cursor = add(0, 0, PLENTY);
        publish(0, 1);
        moveOn(fetch(PLENTY, 1, 0));
        publish(0, 5);
        seek(cursor, 3);

        Piece piece = fetch(PLENTY, 1, 0).pieces().getFirst();

        List<Long> offsets = new ArrayList<>();
        for (RecordCursor record = piece.records().cursor(); record.next(); ) {
            offsets.add(record.offset());
        }
        assertThat(piece.records().format()).isEqualTo(SegmentFormat.V2);
        assertThat(offsets).containsExactly(3L, 4L, 5L);
    }

    @Test
    void anOffsetOutsideTheLogFailsOnlyItsOwnCursor() throws Exception {
        open(1, 2, PLENTY);
        publish(1, 1);
        Cursor beyond = add(0, 7, PLENTY);
        add(1, 0, PLENTY);

        Fetch fetch = fetch(PLENTY, 1, 0);

        assertThat(fetch.pieces()).hasSize(1);
        assertThat(fetch.failures()).extracting(Fetch.Failure::cursor).containsExactly(beyond);
        assertThat(reasonsOf(fetch)).containsExactly(ERROR_REASON_OFFSET_OUT_OF_RANGE);
    }

    @Test
    void aLeaderThatIsCutOffDoesNotSayThatThereIsNothingNew() throws Exception {
        open(3, 1, PLENTY);
        add(0, 0, PLENTY);
        simulation.isolate(node);

        assertThat(reasonsOf(fetch(PLENTY, 1, 100))).containsExactly(ERROR_REASON_NO_LEADER);
    }

    @Test
    void whatIsReadAheadIsUsedOrSoonGivenBack() throws Exception {
        open(1, 1, PLENTY);
        for (int batch = 0; batch < 6; batch++) {
            publish(0, 1);
        }
        Cursor cursor = add(0, 0, VALUE_BYTES * 3 / 2);
        moveOn(fetch(PLENTY, 1, 0));
        world.advance(Duration.ofMillis(200));
        assertThat(memory.usedBytes()).isPositive();

        Fetch second = fetch(PLENTY, 1, 0);
        simulation.history(partition).read(1, second.pieces().getFirst().records());
        second.release();
        seek(cursor, 4);
        Fetch elsewhere = fetch(PLENTY, 1, 0);
        simulation.history(partition).read(4, elsewhere.pieces().getFirst().records());
        elsewhere.release();

        world.advance(seconds(2));
        assertThat(memory.usedBytes()).isZero();
    }

    @Test
    void closingEndsAFetchThatWaitsForMemory() throws Exception {
        open(1, 1, 100);
        publish(0, 1);
        add(0, 0, PLENTY);
        ReadMemory.Lease hog = world.await(memory.lease(100));
        Promise<Fetch> waiting = startFetch(PLENTY, 1, 0);
        world.advance(seconds(1));
        assertThat(waiting.isDone()).isFalse();

        onLoop(reader::close);

        assertThat(world.await(waiting).pieces()).isEmpty();
        hog.close();
        world.advance(seconds(1));
        assertThat(memory.usedBytes()).isZero();
    }

    private void open(int nodes, int partitions, long memoryBytes) {
        start(
                1,
                Setup.of(nodes).withLog(PLENTY, Duration.ofHours(1)),
                CreateTopicRequest.newBuilder().setPartitions(partitions));
        simulation.partitions().forEach(simulation::leaderOf);
        node = leader();
        Broker broker = node.broker().orElseThrow();
        reader = broker.reads().open();
        memory = new SimMemory(broker.io().loop(), memoryBytes);
    }

    private Cursor add(int number, long offset, int maxBytes) throws Exception {
        return world.await(node.call(
                broker -> broker.reads().ledHere("events", number).map(led -> reader.add(led, offset, maxBytes))));
    }

    /** Writes one batch. */
    private void publish(int number, int messages) throws Exception {
        PartitionId id = simulation.partitions().get(number);
        RecordBatch.Builder batch = RecordBatch.builder(SegmentFormat.V2, 0);
        for (int i = 0; i < messages; i++) {
            String value = sent++ + " ".repeat(VALUE_BYTES);
            simulation.history(id).sent(value);
            batch.add(0, null, UTF_8.encode(value), List.of());
        }
        Publication publication =
                new Publication("events", OptionalInt.of(number), AckMode.ACK_MODE_ALL, batch.build(null));
        world.await(node.call(broker -> broker.publisher().publishHere(publication)));
    }

    private Promise<Fetch> startFetch(int maxBytes, int minBytes, int waitMillis) {
        return node.call(_ -> reader.fetch(FetchLimits.of(maxBytes, minBytes, Duration.ofMillis(waitMillis)), memory));
    }

    private Fetch fetch(int maxBytes, int minBytes, int waitMillis) throws Exception {
        return world.await(startFetch(maxBytes, minBytes, waitMillis));
    }

    private void moveOn(Fetch fetch) throws Exception {
        for (Piece piece : fetch.pieces()) {
            seek(piece.cursor(), piece.records().endOffset());
        }
        fetch.release();
    }

    private void seek(Cursor cursor, long offset) throws Exception {
        onLoop(() -> cursor.seek(offset));
    }

    private void onLoop(Runnable task) throws Exception {
        world.await(node.call(_ -> {
            task.run();
            return Promise.done();
        }));
    }

    private static List<ErrorReason> reasonsOf(Fetch fetch) {
        return fetch.failures().stream()
                .map(failure -> RequestException.of(failure.cause()).reason())
                .toList();
    }
}
