package dev.sq.internal.io;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class LatenciesTest {
    @Test
    void aBoundBelongsToItsBucketAndTheLastTakesTheRest() {
        Latencies latencies = new Latencies();
        LongStream.of(0, 100, 101, 10_000_000, 10_000_001).forEach(latencies::add);
        Latencies.Snapshot seen = latencies.snapshot();
        latencies.add(1);

        assertThat(seen.counts())
                .hasSize(seen.boundsMicros().size() + 1)
                .startsWith(2L, 1L, 0L)
                .endsWith(0L, 1L, 1L);
        assertThat(seen.sumMicros()).isEqualTo(20_000_202);
    }
}
