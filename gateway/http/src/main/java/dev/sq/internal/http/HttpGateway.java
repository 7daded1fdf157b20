package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Gate;
import dev.sq.internal.query.QueryException;
import dev.sq.workers.Component;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Answers routes, and health checks at {@code /} and {@code /healthz}: 200 while the node serves, and 503 before and after. */
public final class HttpGateway implements Component {
    private static final System.Logger LOG = System.getLogger(HttpGateway.class.getName());

    private final InetSocketAddress address;
    private final BooleanSupplier isServing;
    private final List<Route> routes;
    private final Doorkeeper doorkeeper;
    private @Nullable HttpServer server;

    public HttpGateway(InetSocketAddress address, BooleanSupplier isServing, List<Route> routes, Gate gate) {
        this.address = address;
        this.isServing = isServing;
        this.routes = routes;
        this.doorkeeper = new Doorkeeper(gate);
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

    /** Throwing cuts the connection, which is how an answer that has begun shows that it is not whole. */
    private void answer(HttpExchange exchange) throws IOException {
        Call call = new Call(exchange, List.of(), Caller.nobody());
        try {
            if (Set.of("/", "/healthz").contains(exchange.getRequestURI().getPath())) {
                answerHealth(call);
            } else {
                route(exchange);
            }
        } catch (IOException | InterruptedException | QueryException | RuntimeException failure) {
            Refusal refusal = Refusal.of(failure).orElseGet(() -> {
                LOG.log(System.Logger.Level.ERROR, "cannot answer a request", failure);
                return new Refusal(500, "internal error; the node's log has the details");
            });
            if (call.isAnswered()) {
                throw new IOException(failure);
            }
            if (refusal.status() == 401) {
                exchange.getResponseHeaders().set("WWW-Authenticate", "Bearer");
            }
            Json.reply(call, refusal.status(), Map.of("error", refusal.reason()));
        }
        exchange.close();
    }

    private void route(HttpExchange exchange) throws IOException, InterruptedException, QueryException {
        String path = exchange.getRequestURI().getPath();
        List<Route> found =
                routes.stream().filter(route -> route.match(path).isPresent()).toList();
        for (Route route : found) {
            if (route.method().equals(exchange.getRequestMethod())) {
                Caller caller = doorkeeper.admit(exchange, route.right());
                route.handler().answer(new Call(exchange, route.match(path).orElseThrow(), caller));
                return;
            }
        }
        if (found.isEmpty()) {
            throw new Refusal(404, "not found");
        }
        String methods = found.stream().map(Route::method).collect(Collectors.joining(", "));
        exchange.getResponseHeaders().set("Allow", methods);
        throw new Refusal(405, "use " + methods);
    }

    private void answerHealth(Call call) throws IOException {
        if (!Set.of("GET", "HEAD").contains(call.exchange().getRequestMethod())) {
            call.exchange().getResponseHeaders().set("Allow", "GET, HEAD");
            call.reply(405, "text/plain", "use GET\n".getBytes(UTF_8));
        } else if (isServing.getAsBoolean()) {
            call.reply(200, "text/plain", "SQ is healthy\n".getBytes(UTF_8));
        } else {
            call.reply(503, "text/plain", "SQ is starting or stopping\n".getBytes(UTF_8));
        }
    }
}
