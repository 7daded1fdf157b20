package dev.sq.internal.access;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class PaceTest {
    private static final long MILLI = 1_000_000;

    @Test
    void aSecondsWorthPassesAtOnceAndThenOneForEachStep() {
        Pace pace = new Pace(10, 0);
        long afterIdling = 60_000 * MILLI;
        assertThat(LongStream.range(0, 100).filter(_ -> pace.take(afterIdling) == 0))
                .hasSize(10);
        assertThat(pace.take(afterIdling + 40 * MILLI)).isEqualTo(60 * MILLI);
        assertThat(pace.take(afterIdling + 100 * MILLI)).isZero();
        assertThat(pace.take(afterIdling + 100 * MILLI)).isEqualTo(100 * MILLI);
    }
}
