package dev.sq.internal.transport;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How nodes know each other: the one that calls shows one secret, and the one that answers another. Both come from the
 * admin token, and neither is a token, so no client's token opens the service between nodes.
 */
public record PeerAuthentication(Optional<String> greeting, Optional<String> reply) {
    public boolean isGreeting(@Nullable String shown) {
        return matches(greeting, shown);
    }

    public boolean isReply(@Nullable String shown) {
        return matches(reply, shown);
    }

    @Override
    public String toString() {
        return "PeerAuthentication[secrets hidden]";
    }

    /** The comparison's time depends only on the secret's length, which is the same for all. */
    private static boolean matches(Optional<String> secret, @Nullable String shown) {
        return secret.isEmpty()
                ? shown == null
                : shown != null && MessageDigest.isEqual(secret.get().getBytes(UTF_8), shown.getBytes(UTF_8));
    }
}
