package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Shows that the checks can fail, by running the swarm on SQ with each {@link PlantedBug} in it. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class PlantedBugTest {
    private static final int MOST_SEEDS = 400;

    private final PlantedBuild build = new PlantedBuild();

    @AfterAll
    void closeTheBuild() throws IOException {
        build.close();
    }

    @ParameterizedTest
    @EnumSource(PlantedBug.class)
    void isCaught(PlantedBug bug, @TempDir Path folder) throws Exception {
        try (URLClassLoader loader = build.with(bug, folder)) {
            Swarm.silence();
            Method run = loader.loadClass(Swarm.class.getName()).getMethod("run", long.class);

            assertThat(firstFailure(run, bug)).contains("replay it with: testing/sim/run ");
        }
    }

    /** What a seed does drifts as the code changes, so the search goes on if the recorded one misses. */
    private static String firstFailure(Method run, PlantedBug bug) throws IllegalAccessException {
        LongStream others = LongStream.rangeClosed(1, MOST_SEEDS).filter(seed -> seed != bug.seed);
        for (long seed : LongStream.concat(LongStream.of(bug.seed), others).toArray()) {
            try {
                run.invoke(null, seed);
            } catch (InvocationTargetException failed) {
                String message = failed.getCause().getMessage();
                if (bug.explains(message)) {
                    if (seed != bug.seed) {
                        System.out.printf(
                                "Seed %d no longer catches %s. Record seed %d in PlantedBug to spare this search.%n",
                                bug.seed, bug, seed);
                    }
                    return message;
                }
            }
        }
        return "nothing in " + MOST_SEEDS + " seeds";
    }
}
