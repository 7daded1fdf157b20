package dev.sq.internal.query;

import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** The parent's handle on one {@link ChildMain}. */
final class Child {
    static final boolean HAS_PROC = Files.exists(Path.of("/proc/self/status"));

    /** What it needs to find its libraries and to spell paths. The rest may hold secrets. */
    private static final Set<String> ENVIRONMENT = Set.of("LANG", "LC_ALL", "LC_CTYPE", "LD_LIBRARY_PATH");

    /** Of a JVM whose heap is full, and of a process that the system killed. */
    private static final Set<Integer> OUT_OF_MEMORY_STATUSES = Set.of(3, 137);

    private static final int EXIT_SECONDS = 5;

    private final Process process;
    private final Scratch scratch;
    private final Wire wire;
    private final long memoryBytes;

    private Child(Process process, Scratch scratch, long memoryBytes) {
        this.process = process;
        this.scratch = scratch;
        this.memoryBytes = memoryBytes;
        wire = new Wire(process.getInputStream(), process.getOutputStream(), QueryLimits.MAX_ROW_BYTES);
    }

    static Child start(long memoryBytes) throws IOException {
        Scratch scratch = Scratch.create();
        ProcessBuilder builder = new ProcessBuilder(List.of(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xms16m",
                        "-Xmn8m",
                        "-Xmx" + (memoryBytes >> 21) + "m",
                        // DuckDB parses and plans by recursion, on the stack of its caller.
                        "-Xss8m",
                        "-XX:+UseSerialGC",
                        "-XX:TieredStopAtLevel=1",
                        "-XX:-UsePerfData",
                        "-XX:+ExitOnOutOfMemoryError",
                        "-XX:+SuppressFatalErrorMessage",
                        "-XX:-CreateCoredumpOnCrash",
                        "-XX:+DisplayVMOutputToStderr",
                        "-Xlog:disable",
                        "--enable-native-access=ALL-UNNAMED",
                        "-Duser.timezone=UTC",
                        "-Djava.io.tmpdir=" + scratch.folder(),
                        "-cp",
                        System.getProperty("java.class.path"),
                        ChildMain.class.getName(),
                        Long.toString(memoryBytes)))
                .redirectError(ProcessBuilder.Redirect.INHERIT);
        builder.environment().keySet().retainAll(ENVIRONMENT);
        try {
            return new Child(builder.start(), scratch, memoryBytes);
        } catch (IOException failure) {
            scratch.delete();
            throw failure;
        }
    }

    void send(Wire.Type type, Object request) throws QueryException {
        try {
            wire.send(type, request);
        } catch (IOException _) {
            throw lost();
        }
    }

    /** It blocks on a pipe, which no interrupt ends; {@link #end} does. */
    Wire.Frame receive(Turns.Turn turn) throws QueryException, InterruptedException {
        try {
            Wire.Header header = wire.receiveHeader();
            turn.makeRoomFor(header.length());
            return wire.receiveRest(header);
        } catch (IOException _) {
            throw lost();
        }
    }

    boolean hasSpilled() {
        return Files.exists(scratch.spillFolder());
    }

    boolean isAlive() {
        return process.isAlive();
    }

    /** Zero if it has ended. */
    long residentBytes() {
        try {
            return 1024 * Long.parseLong((HAS_PROC ? fromProc() : fromPs()).replaceAll("\\D", ""));
        } catch (IOException | NumberFormatException _) {
            return 0;
        }
    }

    /** Kills it and deletes its files. Any thread may call this, more than once. */
    void end() {
        process.destroyForcibly();
        awaitExit();
        scratch.delete();
    }

    private QueryException lost() {
        return awaitExit() && OUT_OF_MEMORY_STATUSES.contains(process.exitValue())
                ? QueryLimits.tooLarge(memoryBytes)
                : new QueryException(Reason.UNAVAILABLE, "the process that ran the query ended before its time");
    }

    private boolean awaitExit() {
        return process.onExit()
                .thenApply(_ -> true)
                .completeOnTimeout(false, EXIT_SECONDS, TimeUnit.SECONDS)
                .join();
    }

    private String fromProc() throws IOException {
        return Files.readAllLines(Path.of("/proc/" + process.pid() + "/status")).stream()
                .filter(line -> line.startsWith("VmRSS:"))
                .findFirst()
                .orElse("0");
    }

    private String fromPs() throws IOException {
        Process ps = new ProcessBuilder("ps", "-o", "rss=", "-p", Long.toString(process.pid())).start();
        try {
            return new String(ps.getInputStream().readAllBytes(), StandardCharsets.US_ASCII);
        } finally {
            ps.destroy();
        }
    }
}
