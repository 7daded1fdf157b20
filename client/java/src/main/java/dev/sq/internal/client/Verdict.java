package dev.sq.internal.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URLDecoder;
import java.net.URLEncoder;
import java.util.Optional;

/**
 * That some work is set aside, and why. It is stored as one line, whose texts are URL-encoded:
 *
 * <pre>
 * 1 TIME_MILLIS HEAP_BYTES RELEASE NAME POSITION ERROR
 * </pre>
 *
 * @param error the name of the error's class. Its message is left out, since it may quote a user's data.
 */
record Verdict(long timeMillis, long heapBytes, String release, Subject subject, String error) {
    private static final String FORMAT = "1";

    /** One piece of work. */
    record Subject(String name, long position) {}

    /** Returns nothing for a line that is damaged, or of a later format. */
    static Optional<Verdict> parse(String line) {
        String[] fields = line.split(" ", -1);
        if (fields.length != 7 || !fields[0].equals(FORMAT)) {
            return Optional.empty();
        }
        try {
            return Optional.of(new Verdict(
                    Long.parseLong(fields[1]),
                    Long.parseLong(fields[2]),
                    URLDecoder.decode(fields[3], UTF_8),
                    new Subject(URLDecoder.decode(fields[4], UTF_8), Long.parseLong(fields[5])),
                    URLDecoder.decode(fields[6], UTF_8)));
        } catch (IllegalArgumentException damaged) {
            return Optional.empty();
        }
    }

    String line() {
        return String.join(
                " ",
                FORMAT,
                Long.toString(timeMillis),
                Long.toString(heapBytes),
                URLEncoder.encode(release, UTF_8),
                URLEncoder.encode(subject.name(), UTF_8),
                Long.toString(subject.position()),
                URLEncoder.encode(error, UTF_8));
    }

    String explanation() {
        return "it is set aside, because it caused " + error + " with a heap of " + (heapBytes >> 20)
                + " MiB; a process with a larger heap, or of another release, would try it again";
    }
}
