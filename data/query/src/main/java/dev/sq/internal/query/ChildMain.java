package dev.sq.internal.query;

import dev.sq.internal.query.QueryException.Reason;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.jspecify.annotations.Nullable;

/** The process that runs queries, one at a time, until its standard input ends. Only here is DuckDB loaded. */
final class ChildMain {
    private final Wire wire;
    private final Scratch scratch;
    private final long memoryBytes;
    private final Parser parser;
    private Sandbox sandbox;
    private @Nullable Checked checked;

    private ChildMain(Wire wire, Scratch scratch, long memoryBytes) throws SQLException, IOException {
        this.wire = wire;
        this.scratch = scratch;
        this.memoryBytes = memoryBytes;
        parser = new Parser(new Sandbox(scratch, memoryBytes));
        // The driver has unpacked its library here, and needs the file no more.
        scratch.empty();
        sandbox = new Sandbox(scratch, memoryBytes);
    }

    /** Takes the memory limit in bytes. Its temporary folder is its own. */
    static void main(String[] arguments) throws SQLException, IOException, InterruptedException {
        Scratch scratch = new Scratch(Path.of(System.getProperty("java.io.tmpdir")));
        Wire wire = new Wire(
                new FileInputStream(FileDescriptor.in), new FileOutputStream(FileDescriptor.out), Integer.MAX_VALUE);
        System.setOut(System.err);
        Runtime.getRuntime().addShutdownHook(new Thread(scratch::delete));
        volunteerForTheOomKiller();

        // The system closes the pipe however the parent ends, and this thread sees that even during a query.
        BlockingQueue<Wire.Frame> requests = new LinkedBlockingQueue<>();
        Thread.ofPlatform().daemon().start(() -> {
            try {
                while (true) {
                    requests.add(wire.receive());
                }
            } catch (IOException _) {
                scratch.delete();
                Runtime.getRuntime().halt(0);
            }
        });
        ChildMain child = new ChildMain(wire, scratch, Long.parseLong(arguments[0]));
        while (true) {
            child.answer(requests.take());
        }
    }

    private void answer(Wire.Frame request) throws IOException, SQLException {
        try {
            if (request.type == Wire.Type.CHECK) {
                checked = null;
                checked = parser.check(request.as(Wire.Check.class));
                wire.send(Wire.Type.PLAN, checked.plan());
            } else if (checked != null) {
                sandbox.run(checked, request.as(Wire.Run.class), wire);
                wire.send(Wire.Type.DONE, true);
            } else {
                throw new QueryException(Reason.UNAVAILABLE, "the query was not checked");
            }
        } catch (QueryException failure) {
            wire.send(Wire.Type.FAILED, new Wire.Failed(failure.reason(), DuckErrors.brief(failure.getMessage())));
        }
        if (request.type == Wire.Type.RUN) {
            // A database serves one query, so neither a permission nor erased data outlasts it.
            checked = null;
            sandbox.close();
            scratch.empty();
            sandbox = new Sandbox(scratch, memoryBytes);
        }
    }

    private static void volunteerForTheOomKiller() {
        try {
            Files.writeString(Path.of("/proc/self/oom_score_adj"), "1000");
        } catch (IOException _) {
            // Only Linux has it.
        }
    }
}
