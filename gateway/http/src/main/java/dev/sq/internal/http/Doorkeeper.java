package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Optional;

/** Decides who may call a route. Without an admin token, the admins are whoever calls from this machine. */
record Doorkeeper(Optional<String> adminToken) {
    void check(Call call, Route.Right right) {
        refuseForeignPages(call);
        if (right == Route.Right.ANYONE) {
            return;
        } else if (adminToken.isEmpty()) {
            if (!call.exchange().getRemoteAddress().getAddress().isLoopbackAddress()) {
                throw new Refusal(403, "only an admin may do this; start the node with SQ_ADMIN_TOKEN");
            }
        } else if (!MessageDigest.isEqual(
                call.header("Authorization").orElse("").getBytes(UTF_8),
                ("Bearer " + adminToken.get()).getBytes(UTF_8))) {
            call.exchange().getResponseHeaders().set("WWW-Authenticate", "Bearer");
            throw new Refusal(401, "only an admin may do this; give the admin token, as in SQ_TOKEN");
        }
    }

    /** A page can send to any address, and can point a name of its own at loopback to read the answers too. */
    private static void refuseForeignPages(Call call) {
        String host = call.header("Host").orElse("localhost");
        if (call.header("Origin")
                .filter(origin -> !origin.replaceFirst("^https?://", "").equals(host))
                .isPresent()) {
            throw new Refusal(403, "a page from another origin may not call this");
        }
        if (call.exchange().getLocalAddress().getAddress().isLoopbackAddress()
                && !host.matches("(?i)(localhost|[\\d.]+|\\[[\\da-f:]+])(:\\d+)?")) {
            throw new Refusal(403, "on loopback, the Host header must be localhost or an address");
        }
    }
}
