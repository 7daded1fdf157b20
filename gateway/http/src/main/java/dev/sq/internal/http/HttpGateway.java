package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.sq.workers.Component;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Answers health checks at {@code /} and {@code /healthz}: 200 while the node serves, and 503 before and after. */
public final class HttpGateway implements Component {
    private final InetSocketAddress address;
    private final BooleanSupplier isServing;
    private @Nullable HttpServer server;

    public HttpGateway(InetSocketAddress address, BooleanSupplier isServing) {
        this.address = address;
        this.isServing = isServing;
    }

    @Override
    public void start() throws IOException {
        try {
            server = HttpServer.create(address, 0, "/", this::answer);
        } catch (IOException e) {
            throw new IOException(
                    "cannot listen on " + address.getHostString() + ":" + address.getPort() + " (SQ_HTTP_HOST): "
                            + e.getMessage(),
                    e);
        }
        server.setExecutor(Thread.ofVirtual().name("sq-http")::start);
        server.start();
    }

    public int port() {
        return requireNonNull(server).getAddress().getPort();
    }

    @Override
    public void stop() {
        requireNonNull(server).stop(0);
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            if (!Set.of("/", "/healthz").contains(exchange.getRequestURI().getPath())) {
                send(exchange, 404, "not found");
            } else if (!Set.of("GET", "HEAD").contains(exchange.getRequestMethod())) {
                exchange.getResponseHeaders().set("Allow", "GET, HEAD");
                send(exchange, 405, "use GET");
            } else if (isServing.getAsBoolean()) {
                send(exchange, 200, "SQ is healthy");
            } else {
                send(exchange, 503, "SQ is starting or stopping");
            }
        }
    }

    private static void send(HttpExchange exchange, int status, String text) throws IOException {
        byte[] body = (text + "\n").getBytes(UTF_8);
        boolean headOnly = exchange.getRequestMethod().equals("HEAD");
        exchange.getResponseHeaders().set("Content-Type", "text/plain; charset=utf-8");
        exchange.sendResponseHeaders(status, headOnly ? -1 : body.length);
        if (!headOnly) {
            exchange.getResponseBody().write(body);
        }
    }
}
