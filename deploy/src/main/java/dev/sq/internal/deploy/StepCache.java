package dev.sq.internal.deploy;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.io.PrintWriter;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The results of steps, a folder each, found by the fingerprint of their inputs. One build at a time uses it.
 *
 * <p>A step's file {@code index} lists its finished results, the last used first. Any other folder there is the
 * remains of a build that was cut short.
 */
final class StepCache implements AutoCloseable {
    /** Enough to go back and forth between two branches. */
    private static final int KEPT = 2;

    private final Path folder;
    private final String version;
    private final PrintWriter progress;
    private final FileChannel lock;

    interface Work {
        void into(Path folder) throws IOException, InterruptedException;
    }

    private StepCache(Path folder, String version, PrintWriter progress, FileChannel lock) {
        this.folder = folder;
        this.version = version;
        this.progress = progress;
        this.lock = lock;
    }

    static StepCache open(Path folder, String version, PrintWriter progress) throws IOException {
        // The layout's version also keeps deletions away from whatever else the user has in the folder.
        Path own = Files.createDirectories(folder.resolve("steps-v1"));
        FileChannel lock = FileChannel.open(own.resolve("lock"), CREATE, WRITE);
        if (lock.tryLock() == null) {
            progress.println("waiting for another build that uses " + folder);
            lock.lock();
        }
        return new StepCache(own, version, progress, lock);
    }

    /** Returns the step's result for these inputs, and does the work only if there is none. */
    Path step(String name, Fingerprint inputs, Work work) throws IOException, InterruptedException {
        String key = inputs.add(version).finish();
        Path step = Files.createDirectories(folder.resolve(name));
        Path result = step.resolve(key);
        List<String> finished = finished(step);
        if (finished.remove(key)) {
            progress.println(name + ": cached");
        } else {
            progress.println(name + ": building");
            long start = System.nanoTime();
            // The index must not vouch for a result that someone has deleted, while it is made again.
            keep(step, finished);
            work.into(Files.createDirectory(result));
            progress.printf(Locale.ROOT, "%s: built in %.1f s%n", name, (System.nanoTime() - start) / 1e9);
        }
        finished.addFirst(key);
        keep(step, finished.subList(0, Math.min(KEPT, finished.size())));
        return result;
    }

    /** A folder for a tool's own cache, which lasts as long as the inputs stay the same. */
    Path scratch(String name, Fingerprint inputs) throws IOException {
        String key = inputs.finish();
        Path step = Files.createDirectories(folder.resolve(name));
        keep(step, List.of(key));
        return Files.createDirectories(step.resolve(key));
    }

    /** The result that the step last gave, for whatever inputs. */
    Optional<Path> latest(String name) throws IOException {
        Path step = folder.resolve(name);
        return finished(step).stream().findFirst().map(step::resolve);
    }

    private static List<String> finished(Path step) throws IOException {
        Path index = step.resolve("index");
        List<String> keys = new ArrayList<>(Files.exists(index) ? Files.readAllLines(index) : List.of());
        keys.removeIf(key -> key.isEmpty() || !Files.isDirectory(step.resolve(key)));
        return keys;
    }

    private static void keep(Path step, List<String> keys) throws IOException {
        Files.write(step.resolve("index"), keys);
        try (Stream<Path> results = Files.list(step)) {
            for (Path result : results.filter(Files::isDirectory).toList()) {
                if (!keys.contains(result.getFileName().toString())) {
                    FileTrees.delete(result);
                }
            }
        }
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }
}
