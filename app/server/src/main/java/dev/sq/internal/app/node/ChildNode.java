package dev.sq.internal.app.node;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.BufferedReader;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A node in a process of its own, started by the same launcher as this one. */
public final class ChildNode implements AutoCloseable {
    private static final Pattern READY = Pattern.compile("is ready: gRPC on (\\S+),");

    private final Process process;
    private final CompletableFuture<String> address = new CompletableFuture<>();

    /** Starts the node with these settings and no other {@code SQ_} ones, and gives each line of its log to {@code log}. */
    public ChildNode(Map<String, String> settings, Consumer<String> log) throws IOException {
        String launcher = System.getProperty("sq.launcher");
        if (launcher == null) {
            throw new IOException("this command must be run through bin/sq");
        }
        ProcessBuilder builder = new ProcessBuilder(launcher, "serve").redirectErrorStream(true);
        builder.environment().keySet().removeIf(name -> name.startsWith("SQ_") && !name.equals("SQ_JAVA_OPTS"));
        builder.environment().put("LOG_LEVEL", "short");
        builder.environment().putAll(settings);
        process = builder.start();
        // A virtual thread that reads a pipe holds its carrier, and a few of them can leave none for the others.
        Thread.ofPlatform().daemon().name("sq-node-log").start(() -> follow(log));
    }

    private void follow(Consumer<String> log) {
        String last = "the node stopped before it was ready";
        try (BufferedReader lines = process.inputReader(UTF_8)) {
            for (String line = lines.readLine(); line != null; line = lines.readLine()) {
                last = line;
                log.accept(line);
                Matcher ready = READY.matcher(line);
                if (ready.find()) {
                    address.complete(ready.group(1));
                }
            }
        } catch (IOException killed) {
            // Killing the process closes its output.
        }
        address.completeExceptionally(new IOException(last.replaceFirst("^sq: ", "")));
    }

    /** Returns the gRPC address once the node is ready. */
    public String awaitReady() throws IOException, InterruptedException {
        try {
            return address.get();
        } catch (ExecutionException failed) {
            throw (IOException) requireNonNull(failed.getCause());
        }
    }

    public Process process() {
        return process;
    }

    /** Ends the process as {@code kill -9} does. */
    public void kill() {
        process.toHandle().destroyForcibly();
        process.onExit().join();
    }

    /** Stops the node gracefully. */
    @Override
    public void close() {
        process.toHandle().destroy();
        process.onExit().join();
    }
}
