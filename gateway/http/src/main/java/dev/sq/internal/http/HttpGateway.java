package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import dev.sq.internal.access.Access;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.Tls;
import dev.sq.internal.query.QueryException;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Answers routes, and health checks at {@code /} and {@code /healthz}: 200 while the node serves, and 503 before and after. */
public final class HttpGateway implements Component {
    private static final System.Logger LOG = System.getLogger(HttpGateway.class.getName());
    private static final int BACKLOG = 1024;
    private static final int LONGEST_REQUEST_SECONDS = 30;
    private static final int MAX_HEADER_BYTES = 32 * 1024;
    private static final Duration STALL_CHECK = Duration.ofSeconds(5);

    private final InetSocketAddress address;
    private final BooleanSupplier isServing;
    private final List<Route> routes;
    private final Doorkeeper doorkeeper;
    private final Optional<Tls> tls;
    private final GatewayMemory memory;
    private final Answers answers = new Answers();
    private @Nullable HttpServer server;

    public HttpGateway(InetSocketAddress address, BooleanSupplier isServing, List<Route> routes, Access access) {
        this.address = address;
        this.isServing = isServing;
        this.routes = routes;
        this.doorkeeper = new Doorkeeper(access.gate());
        this.tls = access.tls();
        this.memory = access.memory();
    }

    @Override
    public void start() throws IOException {
        try {
            server = listen();
        } catch (IOException e) {
            throw new IOException(
                    "cannot listen on " + address.getHostString() + ":" + address.getPort() + " (SQ_HTTP_HOST): "
                            + e.getMessage(),
                    e);
        }
        server.setExecutor(Thread.ofVirtual().name("sq-http")::start);
        server.start();
    }

    private HttpServer listen() throws IOException {
        if (tls.isEmpty()) {
            return HttpServer.create(address, BACKLOG, "/", this::answer);
        }
        HttpsServer secure = HttpsServer.create(address, BACKLOG, "/", this::answer);
        secure.setHttpsConfigurator(new HttpsConfigurator(tls.get().context()));
        return secure;
    }

    /** The JDK takes these limits once, for all its servers, so only code that owns the process may set them. */
    public static void limitThisProcess(int maxConnections) {
        System.setProperty("jdk.httpserver.maxConnections", Integer.toString(maxConnections));
        System.setProperty("sun.net.httpserver.maxReqTime", Integer.toString(LONGEST_REQUEST_SECONDS));
        System.setProperty("sun.net.httpserver.maxReqHeaderSize", Integer.toString(MAX_HEADER_BYTES));
    }

    @Override
    public void run(CancellationToken token) throws InterruptedException {
        while (!token.await(STALL_CHECK)) {
            answers.cutStalled();
        }
    }

    public List<Route> routes() {
        return routes;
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
        try (ExchangeMemory held = new ExchangeMemory(memory)) {
            answer(exchange, held);
        }
    }

    private void answer(HttpExchange exchange, ExchangeMemory held) throws IOException {
        HttpCall call = new HttpCall(exchange, List.of(), Caller.nobody(), held);
        // A page that could frame the console could trick its user into clicking on it.
        exchange.getResponseHeaders().set("X-Frame-Options", "DENY");
        try {
            if (Set.of("/", "/healthz").contains(exchange.getRequestURI().getPath())) {
                answerHealth(call);
            } else {
                route(exchange, held);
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
            } else if (refusal.status() == 429) {
                exchange.getResponseHeaders().set("Retry-After", "1");
            }
            Json.reply(call, refusal.status(), Map.of("error", refusal.reason()));
        }
        exchange.close();
    }

    private void route(HttpExchange exchange, ExchangeMemory held)
            throws IOException, InterruptedException, QueryException {
        String path = exchange.getRequestURI().getPath();
        List<Route> found =
                routes.stream().filter(route -> route.match(path).isPresent()).toList();
        for (Route route : found) {
            if (route.method().equals(exchange.getRequestMethod())) {
                Caller caller = doorkeeper.admit(exchange, route.right());
                answers.guard(exchange, caller);
                route.handler().answer(new HttpCall(exchange, route.match(path).orElseThrow(), caller, held));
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

    private void answerHealth(HttpCall call) throws IOException {
        if (!Set.of("GET", "HEAD").contains(call.exchange().getRequestMethod())) {
            call.exchange().getResponseHeaders().set("Allow", "GET, HEAD");
            call.reply(405, "text/plain", "use GET\n".getBytes(UTF_8));
        } else if (isServing.getAsBoolean() && FileRoutes.isBrowserAtRoot(call)) {
            FileRoutes.redirect(call, "console");
        } else if (isServing.getAsBoolean()) {
            call.reply(200, "text/plain", "SQ is healthy\n".getBytes(UTF_8));
        } else {
            call.reply(503, "text/plain", "SQ is starting or stopping\n".getBytes(UTF_8));
        }
    }
}
