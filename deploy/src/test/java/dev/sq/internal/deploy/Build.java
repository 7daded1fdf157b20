package dev.sq.internal.deploy;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** How a run of {@code deploy/build} ended. */
record Build(int status, String out, String err) {
    static Build of(Path root, Object... arguments) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int status = BuildCommand.of(root)
                .setOut(new PrintWriter(out))
                .setErr(new PrintWriter(err))
                .execute(Stream.of(arguments).map(String::valueOf).toArray(String[]::new));
        return new Build(status, out.toString(), err.toString());
    }

    List<String> stepsRun() {
        return err.lines()
                .filter(line -> line.endsWith(": building"))
                .map(line -> line.replace(": building", ""))
                .toList();
    }
}
