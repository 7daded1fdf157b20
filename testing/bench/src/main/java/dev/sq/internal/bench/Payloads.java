package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The messages of a run. Each begins with its number, so that a reader can tell that it got every one, in order. */
final class Payloads {
    private static final int VARIETY_BYTES = 8 * 1024 * 1024;

    /** Where an event's number goes: twelve digits, in quotes. */
    private static final int NUMBER_AT = "{\"id\":\"".length();

    private static final int DIGITS = 12;

    private final List<byte[]> templates = new ArrayList<>();

    private Payloads(Function<Random, byte[]> template) {
        Random random = new Random(1);
        for (long bytes = 0; bytes < VARIETY_BYTES; bytes += templates.getLast().length) {
            templates.add(template.apply(random));
        }
    }

    static Payloads random(int size) {
        return new Payloads(random -> {
            byte[] bytes = new byte[size];
            random.nextBytes(bytes);
            return bytes;
        });
    }

    /** Made-up shop events of about 400 bytes, with random ids, amounts and addresses among the repeated names. */
    static Payloads jsonEvents() {
        List<String> types = List.of("page.viewed", "cart.item_added", "order.created", "order.paid", "user.signed_in");
        List<String> countries = List.of("DK", "DE", "US", "GB", "FR", "JP", "BR", "IN");
        List<String> agents = List.of(
                "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/%d.0 Safari/537.36",
                "Mozilla/5.0 (iPhone; CPU iPhone OS %d_2 like Mac OS X) AppleWebKit/605.1.15 Mobile/15E148",
                "Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/%d.0");
        return new Payloads(random -> {
            int user = random.nextInt(50_000);
            return """
                    {"id":"000000000000","type":"%s","time":"%s","trace":"%s","user":{"id":%d,"email":"user%d@example.com","country":"%s"},\
                    "ip":"198.51.%d.%d","agent":"%s","page":"/products/%d","item":{"sku":"SKU-%05d","quantity":%d,"cents":%d,"currency":"EUR"}}""".formatted(
                            types.get(random.nextInt(types.size())),
                            Instant.ofEpochMilli(1_780_000_000_000L + random.nextInt(3_600_000)),
                            new UUID(random.nextLong(), random.nextLong()),
                            user,
                            user,
                            countries.get(user % countries.size()),
                            random.nextInt(256),
                            random.nextInt(256),
                            agents.get(user % agents.size()).formatted(120 + user % 20),
                            random.nextInt(5000),
                            random.nextInt(5000),
                            1 + random.nextInt(4),
                            random.nextInt(50_000))
                    .getBytes(UTF_8);
        });
    }

    /** Both clients copy a message as they take it, so the array is used again for a later number. */
    byte[] get(long number) {
        byte[] bytes = templates.get((int) (number % templates.size()));
        long rest = number;
        for (int at = NUMBER_AT + DIGITS - 1; at >= NUMBER_AT; at--, rest /= 10) {
            bytes[at] = (byte) ('0' + rest % 10);
        }
        return bytes;
    }

    /** Another thread may be in {@link #get} meanwhile. */
    void verify(long number, byte @Nullable [] read) {
        byte[] sent = templates.get((int) (number % templates.size()));
        int rest = NUMBER_AT + DIGITS;
        if (read == null
                || read.length != sent.length
                || numberIn(read) != number
                || !Arrays.equals(sent, 0, NUMBER_AT, read, 0, NUMBER_AT)
                || !Arrays.equals(sent, rest, sent.length, read, rest, read.length)) {
            throw new IllegalStateException("message " + number + " came back wrong");
        }
    }

    /** Checks a message whose number is not known beforehand. */
    void verify(byte @Nullable [] read) {
        if (read == null || read.length < NUMBER_AT + DIGITS || numberIn(read) < 0) {
            throw new IllegalStateException("a message came back without its number");
        }
        verify(numberIn(read), read);
    }

    /** Writes one message of each kind, each on a line. */
    void writeLines(Path file) throws IOException {
        try (OutputStream out = new BufferedOutputStream(Files.newOutputStream(file))) {
            for (int number = 0; number < templates.size(); number++) {
                out.write(get(number));
                out.write('\n');
            }
        }
    }

    private static long numberIn(byte[] bytes) {
        long number = 0;
        for (int at = NUMBER_AT; at < NUMBER_AT + DIGITS; at++) {
            number = number * 10 + bytes[at] - '0';
        }
        return number;
    }

    double averageBytes() {
        return templates.stream()
                .mapToInt(template -> template.length)
                .average()
                .orElseThrow();
    }
}
