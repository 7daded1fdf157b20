package dev.sq.internal.http;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Denied;
import dev.sq.internal.access.Gate;
import java.util.concurrent.ExecutionException;

/** Decides who calls a route, and whether they may. */
record Doorkeeper(Gate gate) {
    Caller admit(HttpExchange exchange, Route.Right right) throws InterruptedException {
        if (right == Route.Right.PUBLIC) {
            return Caller.nobody();
        }
        refuseForeignPages(exchange);
        try {
            String header = exchange.getRequestHeaders().getFirst("Authorization");
            Caller caller = (right == Route.Right.LAST_KNOWN_TOKEN
                            ? gate.admitMonitor(header)
                            : gate.admitBearer(header))
                    .get();
            if (right == Route.Right.ADMIN) {
                caller.requireAdmin();
            }
            caller.requireTurn();
            return caller;
        } catch (ExecutionException refused) {
            throw (Denied) requireNonNull(refused.getCause());
        }
    }

    /** A page can send to any address, and can point a name of its own at loopback to read the answers too. */
    private void refuseForeignPages(HttpExchange exchange) {
        Headers headers = exchange.getRequestHeaders();
        String host = requireNonNullElse(headers.getFirst("Host"), "localhost");
        if (isForeign(headers, host)) {
            throw new Refusal(403, "a page from another origin may not call this");
        }
        // Such a page has no token, so a node that needs one can have any name.
        if (!gate.needsTokens()
                && exchange.getLocalAddress().getAddress().isLoopbackAddress()
                && !host.matches("(?i)(localhost|[\\d.]+|\\[[\\da-f:]+])(:\\d+)?")) {
            throw new Refusal(403, "on loopback, the Host header must be localhost or an address");
        }
    }

    /** Where a browser says it, its own verdict counts: it covers images, which send no Origin, and proxies, which change Host. */
    private static boolean isForeign(Headers headers, String host) {
        String site = requireNonNullElse(headers.getFirst("Sec-Fetch-Site"), "none");
        String origin = headers.getFirst("Origin");
        return !site.equals("same-origin")
                && (!site.equals("none")
                        || (origin != null
                                && !origin.replaceFirst("^https?://", "").equals(host)));
    }
}
