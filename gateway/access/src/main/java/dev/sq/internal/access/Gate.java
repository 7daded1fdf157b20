package dev.sq.internal.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Turns a token into its caller. Without an admin token, everyone is an admin. Thread-safe. */
public final class Gate {
    private final Optional<String> adminToken;
    private final Caller admin = new Caller("admin", true, List.of());

    public Gate(Optional<String> adminToken) {
        this.adminToken = adminToken;
    }

    public boolean needsTokens() {
        return adminToken.isPresent();
    }

    /** Reads the value of an {@code Authorization} header. */
    public Caller admitBearer(@Nullable String header) {
        if (adminToken.isEmpty()
                || MessageDigest.isEqual(
                        String.valueOf(header).getBytes(UTF_8), ("Bearer " + adminToken.get()).getBytes(UTF_8))) {
            return admin;
        }
        throw new Denied(Denied.Reason.UNAUTHENTICATED, "this needs a valid token; give one, as in SQ_TOKEN");
    }
}
