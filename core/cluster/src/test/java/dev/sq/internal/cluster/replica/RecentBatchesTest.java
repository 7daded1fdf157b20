package dev.sq.internal.cluster.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.junit.jupiter.api.Test;

class RecentBatchesTest {
    private static final int ANY = Integer.MAX_VALUE;

    private final RecentBatches recent = new RecentBatches();
    private final Object leader = new Object();

    @Test
    void joinsWholeBatchesUpToAGap() throws IOException {
        add(0, 10);
        add(2, 10);
        add(6, 10);

        Records joined = recent.read(leader, 0, ANY, ANY).orElseThrow();

        assertThat(joined.endOffset()).isEqualTo(4);
        assertThat(Records.check(SegmentFormat.V1, joined.bytes(), 0)).isEqualTo(joined);
        assertThat(recent.read(leader, 1, ANY, ANY)).isEmpty();
    }

    @Test
    void givesNothingThatIsUncommittedOrBeyondTheSize() {
        Records first = add(0, 10);
        add(2, 10);

        assertThat(recent.read(leader, 0, 3, ANY)).contains(first);
        assertThat(recent.read(leader, 0, 1, ANY)).isEmpty();
        assertThat(recent.read(leader, 0, ANY, first.sizeBytes() + 1)).contains(first);
        assertThat(recent.read(leader, 0, ANY, first.sizeBytes() - 1)).isEmpty();
    }

    @Test
    void leavesALongReadToTheLog() {
        int count = RecentBatches.MAX_JOINED_BYTES / 2000 + 1;
        for (int batch = 0; batch < count; batch++) {
            add(2L * batch, 1000);
        }

        assertThat(recent.read(leader, 0, ANY, ANY)).isEmpty();
        assertThat(recent.read(leader, 0, 4, ANY)).isPresent();
    }

    @Test
    void anotherLeaderDoesNotGetTheBatches() {
        add(0, 10);

        assertThat(recent.read(new Object(), 0, ANY, ANY)).isEmpty();
    }

    @Test
    void keepsTheLatestSmallBatchesOnly() {
        int count = RecentBatches.MAX_BYTES / 2000;
        for (int batch = 0; batch < count; batch++) {
            add(2L * batch, 1000);
        }
        add(2L * count, RecentBatches.MAX_BATCH_BYTES);

        assertThat(recent.read(leader, 0, ANY, ANY)).isEmpty();
        assertThat(recent.read(leader, 2L * count - 2, ANY, ANY).map(Records::endOffset))
                .contains(2L * count);
    }

    /** A batch of two records. */
    private Records add(long offset, int valueBytes) {
        Records batch = RecordBatch.builder(SegmentFormat.V1, 0)
                .add(1, null, ByteBuffer.allocate(valueBytes), List.of())
                .add(2, null, ByteBuffer.allocate(valueBytes), List.of())
                .build(null)
                .numberFrom(offset);
        recent.add(leader, batch);
        return batch;
    }
}
