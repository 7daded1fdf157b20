package dev.sq.internal.http;

import static java.util.Objects.requireNonNullElse;

import com.sun.net.httpserver.HttpExchange;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Gate;

/** Decides who calls a route, and whether they may. */
record Doorkeeper(Gate gate) {
    Caller admit(HttpExchange exchange, Route.Right right) {
        if (right == Route.Right.PUBLIC) {
            return Caller.nobody();
        }
        if (!gate.needsTokens()) {
            refuseForeignPages(exchange);
        }
        Caller caller = gate.admitBearer(exchange.getRequestHeaders().getFirst("Authorization"));
        if (right == Route.Right.ADMIN) {
            caller.requireAdmin();
        }
        return caller;
    }

    /**
     * A page can send to any address, and can point a name of its own at loopback to read the answers too. It has no token,
     * so a node that needs one can stand behind a proxy that changes these headers.
     */
    private static void refuseForeignPages(HttpExchange exchange) {
        String host = requireNonNullElse(exchange.getRequestHeaders().getFirst("Host"), "localhost");
        String origin = exchange.getRequestHeaders().getFirst("Origin");
        // A browser sends no Origin for an image or a script, but does say where the request comes from.
        String site = requireNonNullElse(exchange.getRequestHeaders().getFirst("Sec-Fetch-Site"), "none");
        if ((origin != null && !origin.replaceFirst("^https?://", "").equals(host))
                || !(site.equals("none") || site.equals("same-origin"))) {
            throw new Refusal(403, "a page from another origin may not call this");
        }
        if (exchange.getLocalAddress().getAddress().isLoopbackAddress()
                && !host.matches("(?i)(localhost|[\\d.]+|\\[[\\da-f:]+])(:\\d+)?")) {
            throw new Refusal(403, "on loopback, the Host header must be localhost or an address");
        }
    }
}
