package dev.sq.internal.lake;

import java.time.Duration;
import java.time.Instant;

/** Schemas, and events that fit them. */
public final class Events {
    public static final String USER = """
            using Metadata = import "sq.metadata.capnp";
            struct Event {
              userId @0 :Text $Metadata.id;
              email @1 :Text $Metadata.hash.sha256;
              name @2 :Text $Metadata.tokenize;
              city @3 :Text;
            }
            """;

    /** It has no tokens, so a commit changes one table. */
    public static final String PLAIN = "using M = import \"sq.metadata.capnp\"; struct Event { name @0 :Text $M.id; }";

    private Events() {}

    public static String envelope(String event, String published, String content) {
        return "{\"event\":\"" + event + "\",\"metadata\":{\"published\":\"" + published + "\"},\"content\":"
                + content.replace('\'', '"') + "}";
    }

    /** An event for {@link #USER}, on one of three days. */
    public static String user(String event, int number) {
        String content = "{'userId':'subject-#','email':'mail-#@example.com','name':'Name-#','city':'City-#'}";
        return envelope(event, "2026-03-0" + (1 + number % 3) + "T12:00:00Z", content.replace("#", "" + number));
    }

    /** An event for {@link #PLAIN}. */
    public static String plain(String event, String name) {
        return onDay(event, name, 0);
    }

    public static String onDay(String event, String name, int day) {
        return envelope(event, Instant.EPOCH.plus(Duration.ofDays(day)).toString(), "{'name':'" + name + "'}");
    }
}
