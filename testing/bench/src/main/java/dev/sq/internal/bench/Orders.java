package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.UUID;

/** JSON events of 300 bytes, half of which are paid orders, and what a job must make of those. */
final class Orders {
    static final String SCRIPT = """
            fn transform(msg) {
                let event = msg.value;
                if event.type != "order.paid" { return; }
                #{ value: #{ id: event.id, total: event.item.quantity * event.item.cents, user: event.user.email } }
            }
            """;

    private static final int BYTES = 300;
    private static final int VARIETY = 10_000;
    private static final int ID_AT = "{\"id\":\"".length();
    private static final int ID_DIGITS = 9;
    private static final ObjectMapper JSON = new ObjectMapper();

    private final List<byte[]> events = new ArrayList<>();
    private final List<byte[]> results = new ArrayList<>();

    Orders() {
        Random random = new Random(1);
        for (int number = 0; number < VARIETY; number++) {
            int user = random.nextInt(50_000);
            int quantity = 1 + random.nextInt(4);
            int cents = random.nextInt(50_000);
            String start = """
                    {"id":"000000000","type":"%s","trace":"%s","user":{"id":%d,"email":"user%3$d@example.com","country":"DK"},\
                    "item":{"sku":"SKU-%05d","quantity":%d,"cents":%d,"currency":"EUR"},"page":"/products/\
                    """.formatted(
                            isPaid(number) ? "order.paid" : "page.viewed",
                            new UUID(random.nextLong(), random.nextLong()),
                            user,
                            random.nextInt(5000),
                            quantity,
                            cents);
            events.add((start + "x".repeat(BYTES - 2 - start.length()) + "\"}").getBytes(UTF_8));
            results.add("{\"id\":\"000000000\",\"total\":%d,\"user\":\"user%d@example.com\"}"
                    .formatted(quantity * cents, user)
                    .getBytes(UTF_8));
        }
    }

    static boolean isPaid(int number) {
        return number % 2 == 0;
    }

    byte[] event(int number) {
        return numbered(events, number);
    }

    /** Returns the number of the event that a result was made of, and throws unless it is exactly right. */
    int check(byte[] result) {
        int number = Integer.parseInt(new String(result, ID_AT, ID_DIGITS, UTF_8));
        if (!isPaid(number) || !Arrays.equals(result, numbered(results, number))) {
            throw new IllegalStateException("a wrong result: " + new String(result, UTF_8));
        }
        return number;
    }

    /** The script, in Java. */
    static List<byte[]> transform(byte[] value) {
        try {
            JsonNode event = JSON.readTree(value);
            JsonNode item = event.get("item");
            return !event.get("type").asText().equals("order.paid")
                    ? List.of()
                    : List.of(JSON.writeValueAsBytes(JSON.createObjectNode()
                            .put("id", event.get("id").asText())
                            .put(
                                    "total",
                                    item.get("quantity").asLong()
                                            * item.get("cents").asLong())
                            .put("user", event.get("user").get("email").asText())));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static byte[] numbered(List<byte[]> templates, int number) {
        byte[] bytes = templates.get(number % VARIETY).clone();
        for (int at = ID_AT + ID_DIGITS - 1, rest = number; rest > 0; at--, rest /= 10) {
            bytes[at] = (byte) ('0' + rest % 10);
        }
        return bytes;
    }
}
