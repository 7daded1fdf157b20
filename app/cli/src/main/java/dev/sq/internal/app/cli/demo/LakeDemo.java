package dev.sq.internal.app.cli.demo;

import dev.sq.internal.app.cli.common.Terminal;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** The end of the demo: from a schema and events to a masked table, with the commands that a user would type. */
record LakeDemo(DemoCommand demo, Terminal terminal, String address, Path folder) {
    private static final String EVENT = "user.identity.created";
    private static final int USERS = 3;
    private static final String SCHEMA = """
            using Metadata = import "sq.metadata.capnp";
            struct Event {
              userId @0 :Text $Metadata.id;
              email @1 :Text $Metadata.hash.hmac;
              name @2 :Text $Metadata.tokenize;
            }
            """;
    private static final String QUERY = "SELECT userId, email, name FROM user_identity_created ORDER BY userId";
    private static final Duration PATIENCE = Duration.ofSeconds(60);
    private static final Duration PAUSE = Duration.ofMillis(250);

    void tell() throws IOException, InterruptedException {
        sq(
                "",
                "schema",
                "register",
                EVENT,
                Files.writeString(folder.resolve("user.capnp"), SCHEMA).toString());
        terminal.print(
                "8. Registered a schema for " + EVENT + ":\n" + SCHEMA.indent(5).stripTrailing());
        sq(
                IntStream.rangeClosed(1, USERS).mapToObj(LakeDemo::event).collect(Collectors.joining("\n")),
                "publish",
                "events");
        terminal.print("9. Published " + USERS + " events like this one:\n     " + event(1));
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        String result = "";
        while (!result.contains("(" + USERS + " rows)")) {
            if (System.nanoTime() - deadline > 0) {
                throw new IOException("the events have not reached their table");
            }
            Thread.sleep(PAUSE);
            result = sq("", "sql", QUERY);
        }
        terminal.print("10. They are in an Iceberg table, with personal data masked:\n"
                + ("$ sq sql '" + QUERY + "'\n" + result).indent(5).stripTrailing());
    }

    private static String event(int user) {
        return "{\"event\":\"%s\",\"content\":{\"userId\":\"u%2$d\",\"email\":\"user%2$d@example.com\",\"name\":\"User %2$d\"}}"
                .formatted(EVENT, user);
    }

    private String sq(String input, String... arguments) throws IOException {
        return demo.sq(address, input, arguments);
    }
}
