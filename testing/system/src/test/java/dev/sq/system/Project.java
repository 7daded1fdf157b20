package dev.sq.system;

import static dev.sq.system.Fixtures.await;

import com.google.gson.JsonObject;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SqException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A folder for {@code sq apply}, and the cluster that it is for. */
record Project(Path folder, String servers) {
    Project write(String name, String text) throws IOException {
        Files.createDirectories(folder.resolve(name).getParent());
        Files.writeString(folder.resolve(name), text);
        return this;
    }

    Run sq(String... arguments) {
        return Run.sq(Map.of("SQ_SERVER", servers), new byte[0], arguments);
    }

    Run apply(String... options) {
        return sq(Stream.concat(Stream.of("apply", folder.toString()), Stream.of(options))
                .toArray(String[]::new));
    }

    JsonObject describe(String pipeline) {
        return sq("pipeline", "describe", pipeline, "--json").json();
    }

    void awaitCaughtUp(String pipeline) {
        await().ignoreExceptionsInstanceOf(AssertionError.class)
                .until(() -> describe(pipeline).get("lag").toString().equals("0"));
    }

    void awaitState(String pipeline, String state) {
        await().until(() -> describe(pipeline).get("state").getAsString().equals(state));
    }

    /** All that a topic has, once that is at least {@code count} messages. */
    List<ReceivedMessage> awaitMessages(String topic, int count) {
        return await().ignoreException(SqException.class)
                .until(() -> Fixtures.readAll(servers, topic), all -> all.size() >= count);
    }

    List<String> awaitValues(String topic, int count) {
        return Fixtures.valuesOf(awaitMessages(topic, count));
    }
}
