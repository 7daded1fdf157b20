package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.sun.net.httpserver.HttpExchange;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URLDecoder;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** One request and its answer. */
record HttpCall(HttpExchange exchange, List<String> pathParameters, Caller caller, ExchangeMemory memory) {
    static final String JSON = "application/json";

    private static final int MAX_BODY_BYTES = 1024 * 1024;

    /** So that small calls always get through. */
    private static final int UNCOUNTED_BODY_BYTES = 4 * 1024;

    private static final int UNCOUNTED_ANSWER_BYTES = 64 * 1024;

    /** A tree of JSON nodes, for each byte of its text. */
    private static final int JSON_BYTES_PER_BYTE = 16;

    /** A body that is to be parsed as JSON. */
    byte[] body() throws IOException, InterruptedException {
        return body(JSON_BYTES_PER_BYTE);
    }

    /** @param heapBytesPerByte what the call will take for each byte of the body */
    byte[] body(int heapBytesPerByte) throws IOException, InterruptedException {
        long expected = header("Transfer-Encoding").isPresent()
                ? MAX_BODY_BYTES
                : Math.min(
                        MAX_BODY_BYTES, Long.parseLong(header("Content-Length").orElse("0")));
        if (expected > UNCOUNTED_BODY_BYTES && !memory.holdBody(expected * heapBytesPerByte)) {
            // A client that is still sending would not see the refusal.
            discard(expected);
            throw ExchangeMemory.busy();
        }
        byte[] body = exchange.getRequestBody().readNBytes(MAX_BODY_BYTES + 1);
        memory.bodyHasArrived((long) body.length * heapBytesPerByte);
        if (body.length > MAX_BODY_BYTES) {
            throw new Refusal(413, "a request has at most " + MAX_BODY_BYTES + " bytes");
        }
        return body;
    }

    private void discard(long bytes) throws IOException {
        byte[] scratch = new byte[UNCOUNTED_BODY_BYTES];
        for (long left = bytes; left > 0 && exchange.getRequestBody().readNBytes(scratch, 0, scratch.length) > 0; ) {
            left -= scratch.length;
        }
    }

    /** Which tables the caller may read. It is refused if there can be none. */
    Predicate<String> readableTables() {
        caller.requireSome(Right.READ, Resource.TABLE, "");
        return table -> caller.may(Right.READ, Resource.TABLE, table);
    }

    Optional<String> header(String name) {
        return Optional.ofNullable(exchange.getRequestHeaders().getFirst(name));
    }

    Optional<String> parameter(String name) {
        return Stream.of(requireNonNullElse(exchange.getRequestURI().getRawQuery(), "")
                        .split("&"))
                .filter(pair -> pair.startsWith(name + "="))
                .map(pair -> URLDecoder.decode(pair.substring(name.length() + 1), UTF_8))
                .findFirst();
    }

    boolean isAnswered() {
        return exchange.getResponseCode() >= 0;
    }

    void reply(int status, String type, byte[] body) throws IOException {
        boolean isEmpty = body.length == 0 || exchange.getRequestMethod().equals("HEAD");
        // Any other call has had its effect, and its answer is in proportion to its body.
        if (body.length > UNCOUNTED_ANSWER_BYTES
                && type.equals(JSON)
                && exchange.getRequestMethod().equals("GET")
                && !memory.tryHoldAnswer(body.length)) {
            throw ExchangeMemory.busy();
        }
        describe(type);
        exchange.sendResponseHeaders(status, isEmpty ? -1 : body.length);
        if (!isEmpty) {
            exchange.getResponseBody().write(body);
        }
    }

    /** The answer begins with its first byte, so that until then a failure can still have its own status. */
    OutputStream stream(String type) {
        return new OutputStream() {
            @Override
            public void write(int one) throws IOException {
                write(new byte[] {(byte) one}, 0, 1);
            }

            @Override
            public void write(byte[] bytes, int offset, int length) throws IOException {
                if (!isAnswered()) {
                    describe(type);
                    exchange.sendResponseHeaders(200, 0);
                }
                exchange.getResponseBody().write(bytes, offset, length);
            }

            @Override
            public void flush() throws IOException {
                if (isAnswered()) {
                    exchange.getResponseBody().flush();
                }
            }
        };
    }

    private void describe(String type) {
        exchange.getResponseHeaders().set("Content-Type", type.startsWith("text/") ? type + "; charset=utf-8" : type);
        exchange.getResponseHeaders().set("X-Content-Type-Options", "nosniff");
        exchange.getResponseHeaders().set("Cache-Control", "no-store");
    }
}
