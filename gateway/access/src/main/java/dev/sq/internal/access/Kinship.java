package dev.sq.internal.access;

import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How nodes know each other: the one that calls shows one secret, and the one that answers another. Both come from the
 * admin token, and neither is a token, so no client's token opens the service between nodes.
 */
public final class Kinship {
    private final Optional<String> greeting;
    private final Optional<String> reply;

    public Kinship(Optional<String> adminToken) {
        greeting = adminToken.map(token -> Secrets.derive("sq node calls 1", token));
        reply = adminToken.map(token -> Secrets.derive("sq node answers 1", token));
    }

    public Optional<String> greeting() {
        return greeting;
    }

    public Optional<String> reply() {
        return reply;
    }

    public boolean isGreeting(@Nullable String shown) {
        return matches(greeting, shown);
    }

    public boolean isReply(@Nullable String shown) {
        return matches(reply, shown);
    }

    private static boolean matches(Optional<String> secret, @Nullable String shown) {
        return secret.isEmpty() ? shown == null : shown != null && Secrets.areEqual(secret.get(), shown);
    }
}
