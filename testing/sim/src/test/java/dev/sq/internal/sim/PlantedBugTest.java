package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Shows that the checks can fail. Each bug is an edit to a copy of one production source, which is compiled and run
 * under the swarm in a class loader of its own, so the product has no switch for any of them.
 */
class PlantedBugTest {
    private static final int MOST_SEEDS = 400;

    enum Bug {
        ACK_BEFORE_SYNC(
                "storage",
                "log/ActiveSegment",
                "map(Records::bytes).toList()); file.sync();",
                "map(Records::bytes).toList());",
                "NO_ACKNOWLEDGED_MESSAGE_IS_LOST"),
        ACK_BEFORE_QUORUM(
                "cluster",
                "replica/Leader",
                "mode == AckMode.ACK_MODE_LOCAL",
                "true",
                "NO_ACKNOWLEDGED_MESSAGE_IS_LOST"),
        NO_EPOCH_FENCE(
                "cluster",
                "replica/Replica",
                "update.getEpoch() == partition.getEpoch() &&",
                "",
                "NO_ACKNOWLEDGED_MESSAGE_IS_LOST",
                "NOTHING_READ_IS_RETRACTED",
                "OFFSETS_RISE_WITHOUT_GAPS"),
        ELECTING_A_STALE_REPLICA(
                "cluster",
                "control/Ballot",
                "Collections.max(counted.keySet(), best)",
                "Collections.min(counted.keySet(), best)",
                "NO_ACKNOWLEDGED_MESSAGE_IS_LOST",
                "OFFSETS_RISE_WITHOUT_GAPS"),
        TRIM_BEFORE_UPLOAD(
                "storage",
                "tier/Archiver",
                "shipment().send(from, segment)",
                "log.recordShipped(segment, 0).then(_ -> log.trimBefore(segment.endOffset())).map(_ -> segment)",
                "NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED"),
        NO_DEDUPLICATION(
                "storage",
                "log/WriteGroup",
                "stamp == null ? nextOffset",
                "stamp == null || true ? nextOffset",
                "RETRIES_MAKE_NO_DUPLICATES"),
        NO_TRUNCATION(
                "cluster",
                "replica/EpochHistory",
                "Math.min(endOffset, Math.min(reached.endOf(shared), leader.endOf(shared)))",
                "endOffset",
                "NO_ACKNOWLEDGED_MESSAGE_IS_LOST",
                "NOTHING_READ_IS_RETRACTED",
                "RETRIES_MAKE_NO_DUPLICATES"),
        STALE_REGISTRY_READS(
                "cluster",
                "consensus/Registry",
                "checkKey(request.getKey()); return metadata.latest()",
                "return Promise.of(metadata.current())",
                "THE_REGISTRY_IS_LINEARIZABLE");

        private final String module;
        private final String type;
        private final String sound;
        private final String broken;
        private final String caughtBy;

        Bug(String module, String type, String sound, String broken, String... invariants) {
            this.module = module;
            this.type = type;
            this.sound = sound;
            this.broken = broken;
            this.caughtBy = String.join("|", invariants);
        }
    }

    @ParameterizedTest
    @EnumSource(Bug.class)
    void isCaught(Bug bug, @TempDir Path folder) throws Exception {
        compile(bug, folder);
        List<URL> classPath = new ArrayList<>(List.of(folder.toUri().toURL()));
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
            classPath.add(Path.of(entry).toUri().toURL());
        }
        try (URLClassLoader loader = new ProductLoader(classPath)) {
            Swarm.silence();
            Method run = loader.loadClass(Swarm.class.getName()).getMethod("run", long.class);
            assertThat(firstFailure(run, Pattern.compile("Violation: (" + bug.caughtBy + "): ")))
                    .contains("replay it with: testing/sim/run ");
        }
    }

    /** A bug can also just stall the cluster, but it has to be seen breaking the promise that it is about. */
    private static String firstFailure(Method run, Pattern wanted) throws IllegalAccessException {
        for (long seed = 1; seed <= MOST_SEEDS; seed++) {
            try {
                run.invoke(null, seed);
            } catch (InvocationTargetException failed) {
                String message = failed.getCause().getMessage();
                if (wanted.matcher(message).find()) {
                    System.out.println(message);
                    return message;
                }
            }
        }
        return "nothing in " + MOST_SEEDS + " seeds";
    }

    private static void compile(Bug bug, Path folder) throws IOException {
        Path source = Path.of(
                System.getProperty("sq.root"),
                "core",
                bug.module,
                "src/main/java/dev/sq/internal",
                bug.module,
                bug.type + ".java");
        // The formatter may break a line anywhere between tokens.
        Pattern sound = Pattern.compile(Pattern.compile("\\w+|\\S")
                .matcher(bug.sound)
                .results()
                .map(token -> Pattern.quote(token.group()))
                .collect(Collectors.joining("\\s*")));
        String text = Files.readString(source);
        assertThat(sound.matcher(text).results())
                .as("places for the bug in " + source)
                .hasSize(1);
        Path copy = Files.writeString(
                folder.resolve(source.getFileName()),
                sound.matcher(text).replaceFirst(Matcher.quoteReplacement(bug.broken)));

        assertThat(ToolProvider.getSystemJavaCompiler()
                        .run(
                                null,
                                null,
                                null,
                                "-proc:none",
                                "-cp",
                                System.getProperty("java.class.path"),
                                "-d",
                                folder.toString(),
                                copy.toString()))
                .isZero();
    }

    /** Loads SQ's own classes afresh, and shares the libraries, which are slow to warm up and may be native. */
    private static final class ProductLoader extends URLClassLoader {
        ProductLoader(List<URL> classPath) {
            super(classPath.toArray(URL[]::new), PlantedBugTest.class.getClassLoader());
        }

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (!name.matches("dev\\.sq\\.internal\\.(io|storage|cluster|broker|sim)\\..*")) {
                return super.loadClass(name, resolve);
            }
            Class<?> loaded = findLoadedClass(name);
            return loaded == null ? findClass(name) : loaded;
        }
    }
}
