package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.InstanceOfAssertFactories.STRING;

import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.Optional;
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

            assertThat(firstCatch(run, bug))
                    .as("a catch in " + MOST_SEEDS + " seeds")
                    .get(STRING)
                    .contains("replay it with: testing/sim/run ");
        }
    }

    /** What a seed does drifts as the code changes, so the search goes on if the recorded one misses. */
    private static Optional<String> firstCatch(Method run, PlantedBug bug) throws IllegalAccessException {
        Optional<String> recorded = failureOf(run, bug.seed).filter(bug::explains);
        if (recorded.isPresent()) {
            return recorded;
        }
        for (long seed : bug.likelySeeds(MOST_SEEDS)) {
            Optional<String> found = failureOf(run, seed).filter(bug::explains);
            if (found.isPresent()) {
                System.out.printf(
                        "Seed %d no longer catches %s. Record seed %d in PlantedBug to spare this search.%n",
                        bug.seed, bug, seed);
                return found;
            }
        }
        return Optional.empty();
    }

    private static Optional<String> failureOf(Method run, long seed) throws IllegalAccessException {
        try {
            run.invoke(null, seed);
            return Optional.empty();
        } catch (InvocationTargetException failed) {
            return Optional.of(failed.getCause().getMessage());
        }
    }
}
