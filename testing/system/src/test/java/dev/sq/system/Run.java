package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.sq.internal.app.cli.SqCommand;
import dev.sq.internal.app.cli.common.Terminal;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** How a command ended. */
record Run(int status, String out, String err) {
    /** Runs {@code sq} in this JVM. */
    static Run sq(Map<String, String> environment, byte[] input, String... arguments) {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        ByteArrayOutputStream err = new ByteArrayOutputStream();
        int status = SqCommand.execute(new Terminal(new ByteArrayInputStream(input), out, err, environment), arguments);
        return new Run(status, out.toString(UTF_8), err.toString(UTF_8));
    }

    /** Runs any program as a process. */
    static Run program(Map<String, String> environment, Object... command) throws IOException, InterruptedException {
        return program(Fixtures.PATIENCE, environment, command);
    }

    static Run program(Duration patience, Map<String, String> environment, Object... command)
            throws IOException, InterruptedException {
        Path out = Files.createTempFile("sq-test", ".out");
        Path err = Files.createTempFile("sq-test", ".err");
        Process process = builder(
                        environment, Stream.of(command).map(String::valueOf).toList())
                .redirectOutput(out.toFile())
                .redirectError(err.toFile())
                .start();
        try {
            process.getOutputStream().close();
            assertThat(process.waitFor(patience))
                    .as("%s ends", List.of(command))
                    .isTrue();
            return new Run(process.exitValue(), new String(Files.readAllBytes(out), UTF_8), Files.readString(err));
        } finally {
            process.destroyForcibly();
            Files.delete(out);
            Files.delete(err);
        }
    }

    /** The process gets none of the settings or credentials that the tests were started with. */
    static ProcessBuilder builder(Map<String, String> environment, List<String> command) {
        ProcessBuilder builder = new ProcessBuilder(command);
        builder.environment()
                .keySet()
                .removeIf(name -> name.matches("SQ_.*|AWS_.*|LOG_LEVEL|JAVA_TOOL_OPTIONS|(?i).*_proxy"));
        builder.environment().put("JAVA_HOME", System.getProperty("java.home"));
        builder.environment().putAll(environment);
        return builder;
    }

    /** The output of a command that must have succeeded. */
    String succeeded() {
        assertThat(status).as(err).isZero();
        return out;
    }

    JsonObject json() {
        return JsonParser.parseString(succeeded()).getAsJsonObject();
    }

    /** The error of a command that must have failed with this status, one line, and no result. */
    String failed(int expectedStatus) {
        assertThat(status).as(err).isEqualTo(expectedStatus);
        assertThat(err.lines()).singleElement().asString().startsWith("sq: ");
        assertThat(out).isEmpty();
        return err;
    }

    /** The same for a command that says how far it has come once it has run for a while, as it may on a busy machine. */
    String failedAfterProgress(int expectedStatus) {
        String error = err.lines().dropWhile(line -> !line.startsWith("sq: ")).collect(Collectors.joining("\n"));
        assertThat(error).as(err).isNotEmpty();
        return new Run(status, out, error).failed(expectedStatus);
    }
}
