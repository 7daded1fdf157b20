package dev.sq.internal.sim;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class SwarmTest {
    /** Both tests need the traces of the first seeds. */
    private static final Map<Long, Long> TRACES = new ConcurrentHashMap<>();

    @BeforeAll
    static void silenceTheNodes() {
        Swarm.silence();
    }

    private static long traceOf(long seed) {
        return TRACES.computeIfAbsent(seed, Swarm::run);
    }

    static LongStream someSeeds() {
        return LongStream.rangeClosed(1, 100);
    }

    @ParameterizedTest
    @MethodSource("someSeeds")
    void keepsItsPromises(long seed) {
        assertThat(traceOf(seed)).isNotZero();
    }

    @Test
    void theSameSeedsGiveTheSameTracesInAnotherJvm() throws Exception {
        long hash = LongStream.rangeClosed(1, 12).map(SwarmTest::traceOf).reduce(0, (sum, each) -> 31 * sum + each);

        Process other = new ProcessBuilder(
                        ProcessHandle.current().info().command().orElseThrow(),
                        "-XX:TieredStopAtLevel=1",
                        "-XX:+UseSerialGC",
                        "-cp",
                        System.getProperty("java.class.path"),
                        Swarm.class.getName(),
                        "1",
                        "12")
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();

        assertThat(new String(other.getInputStream().readAllBytes(), UTF_8))
                .isEqualTo("12 seeds, 0 failed, trace hash %016x%n".formatted(hash));
    }
}
