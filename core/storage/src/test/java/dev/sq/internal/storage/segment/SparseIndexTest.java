package dev.sq.internal.storage.segment;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class SparseIndexTest {
    private static SparseIndex indexOf(int records, int recordBytes, SparseIndex.Spacing spacing) {
        SparseIndex index = new SparseIndex(spacing);
        for (long i = 0; i < records; i++) {
            index.add(500 + i, 32 + i * recordBytes, i == 25 ? 9000 : 100 * i);
        }
        return index;
    }

    @Test
    void onlyEveryNthOffsetIsIndexed() {
        SparseIndex index = indexOf(100, 10, new SparseIndex.Spacing(10, 1 << 20));

        assertThat(LongStream.range(500, 600)
                        .map(offset -> index.atOrBefore(offset).orElseThrow().offset())
                        .distinct())
                .containsExactly(500L, 510L, 520L, 530L, 540L, 550L, 560L, 570L, 580L, 590L);
        assertThat(index.atOrBefore(537)).contains(new Place(530, 332));
        assertThat(index.atOrBefore(499)).isEmpty();
    }

    @Test
    void largeRecordsAreIndexedMoreOften() {
        assertThat(indexOf(100, 1000, new SparseIndex.Spacing(1000, 3000)).atOrBefore(511))
                .contains(new Place(509, 9032));
    }

    @Test
    void aSearchByTimeDoesNotPassAnEarlyRecordWithALateTimestamp() {
        SparseIndex index = indexOf(100, 10, new SparseIndex.Spacing(10, 1 << 20));

        assertThat(index.beforeTime(1500).orElseThrow().offset()).isEqualTo(510);
        assertThat(index.beforeTime(8000).orElseThrow().offset()).isEqualTo(520);
    }
}
