package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The guard against poison work, in processes whose heap really runs out. */
@Tag("interop")
class PoisonProcessTest {
    private static final String NONE = "-";
    private static final String ONLY_POISON_IS_SET_ASIDE = "poison is set aside, neighbour runs\n";
    private static final String NOTHING_IS_SET_ASIDE = "poison runs, neighbour runs\n";

    @TempDir
    Path folder;

    @ParameterizedTest
    @ValueSource(strings = {"fills-the-heap", "asks-for-too-much"})
    void exhaustionInGuardedWorkLeavesTheProcessRunning(String scene) throws Exception {
        assertThat(worker(64, scene, NONE, NONE).succeeded()).isEqualTo(ONLY_POISON_IS_SET_ASIDE);
    }

    @ParameterizedTest
    @ValueSource(strings = {"fails-the-neighbour", "outlasts-a-surge"})
    void workThatHasNotFailedIsNotSetAsideWhileTheProcessGoesOn(String scene) throws Exception {
        assertThat(worker(64, scene, NONE, NONE).succeeded()).isEqualTo(NOTHING_IS_SET_ASIDE);
    }

    @ParameterizedTest
    @ValueSource(strings = {"fails-a-thread", "fails-the-loop"})
    void theFirstCrashIsTheLast(String scene) throws Exception {
        Path file = folder.resolve("verdicts");

        Run crash = worker(64, scene, file, NONE);

        assertThat(crash.status()).as(crash.err()).isEqualTo(3);
        assertThat(crash.err()).contains("OutOfMemoryError");
        assertThat(worker(64, "restarts", file, NONE).succeeded()).isEqualTo(ONLY_POISON_IS_SET_ASIDE);
        assertThat(worker(128, "restarts", file, NONE).succeeded()).isEqualTo(NOTHING_IS_SET_ASIDE);
    }

    @Test
    void aKillSetsNothingAside() throws Exception {
        Path file = folder.resolve("verdicts");

        assertThat(worker(64, "is-killed", file, NONE).status()).isEqualTo(128 + 9);
        assertThat(worker(64, "restarts", file, NONE).succeeded()).isEqualTo(NOTHING_IS_SET_ASIDE);
    }

    @Test
    void aWorkerWithoutADiskWarnsTheOthersAsItEnds() throws Exception {
        try (EmbeddedSq sq = new EmbeddedSq().with("SQ_ROLES", "broker").start()) {
            assertThat(worker(64, "fails-a-thread", NONE, sq.address()).status())
                    .isEqualTo(3);

            assertThat(worker(64, "restarts", NONE, sq.address()).succeeded()).isEqualTo(ONLY_POISON_IS_SET_ASIDE);
        }
    }

    private static Run worker(int heapMib, String scene, Object file, String servers) throws Exception {
        return Run.program(
                Map.of(),
                Path.of(System.getProperty("java.home"), "bin", "java"),
                "-Xmx" + heapMib + "m",
                "-XX:+UseSerialGC",
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                PoisonedWorker.class.getName(),
                scene,
                file,
                servers);
    }
}
