package dev.sq.internal.access;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import com.google.protobuf.ByteString;
import dev.sq.internal.protocol.Protocol;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Turns a token into its caller, for every listener. Without an admin token, everyone is an admin. Thread-safe. */
public final class Gate {
    static final String ADMIN = "admin";

    private static final int MAX_WAITING = 1024;

    private record Known(Tokens.Issued token, Caller caller) {}

    private record Waiting(ByteString sha256, CompletableFuture<Caller> caller) {}

    private final byte @Nullable [] adminSha256;
    private final Caller admin = new Caller(ADMIN, Permit.EVERYTHING);
    private final BlockingQueue<Waiting> waiting = new LinkedBlockingQueue<>(MAX_WAITING);

    /** By hash, so the time of a look-up says nothing about any token. */
    private volatile Map<ByteString, Known> known = Map.of();

    private volatile boolean isFollowed;

    public Gate(Optional<String> adminToken) {
        adminSha256 = adminToken.map(Secrets::hash).orElse(null);
    }

    public boolean needsTokens() {
        return adminSha256 != null;
    }

    /** Like {@link #admit}, for the value of an {@code Authorization} header. */
    public CompletableFuture<Caller> admitBearer(@Nullable String header) {
        int length = Protocol.BEARER.length();
        return admit(
                header != null && header.regionMatches(true, 0, Protocol.BEARER, 0, length)
                        ? header.substring(length).strip()
                        : "");
    }

    /**
     * The result is there at once, unless the token may be too new for this process to have heard of. It fails with nothing
     * but {@link Denied}.
     */
    public CompletableFuture<Caller> admit(String token) {
        if (adminSha256 == null) {
            return completedFuture(admin);
        } else if (token.isEmpty()) {
            return failedFuture(
                    new Denied(Denied.Reason.UNAUTHENTICATED, "this needs a token; give one, as in SQ_TOKEN"));
        }
        byte[] hash = Secrets.hash(token);
        if (MessageDigest.isEqual(hash, adminSha256)) {
            return completedFuture(admin);
        }
        Waiting asked = new Waiting(ByteString.copyFrom(hash), new CompletableFuture<>());
        if (known.containsKey(asked.sha256()) || !Secrets.looksIssued(token)) {
            answer(asked);
        } else if (!isFollowed || !waiting.offer(asked)) {
            return failedFuture(unavailable());
        }
        return asked.caller();
    }

    boolean isAsked() {
        return !waiting.isEmpty();
    }

    /** Takes in the tokens as they are now, and answers those who asked before. For one thread only. */
    void refresh(Supplier<List<Tokens.Issued>> tokens) {
        isFollowed = true;
        List<Waiting> asked = new ArrayList<>();
        waiting.drainTo(asked);
        try {
            replace(tokens.get());
            asked.forEach(this::answer);
        } finally {
            asked.forEach(each -> each.caller().completeExceptionally(unavailable()));
        }
    }

    /** Until the next refresh, only the tokens that are known get in. */
    void loseTouch() {
        isFollowed = false;
        for (Waiting each = waiting.poll(); each != null; each = waiting.poll()) {
            each.caller().completeExceptionally(unavailable());
        }
    }

    private void replace(List<Tokens.Issued> tokens) {
        Map<ByteString, Known> before = known;
        Map<ByteString, Known> after = new HashMap<>();
        for (Tokens.Issued token : tokens) {
            Known old = before.get(token.sha256());
            after.put(
                    token.sha256(),
                    old != null && old.token().equals(token)
                            ? old
                            : new Known(token, new Caller(token.name(), token.permit())));
        }
        known = after;
        before.forEach((hash, old) -> {
            if (!old.equals(after.get(hash))) {
                old.caller().revoke();
            }
        });
    }

    private void answer(Waiting asked) {
        Known found = known.get(asked.sha256());
        if (found == null) {
            asked.caller()
                    .completeExceptionally(
                            new Denied(Denied.Reason.UNAUTHENTICATED, "the token is wrong, or has been revoked"));
        } else {
            asked.caller().complete(found.caller());
        }
    }

    private static Denied unavailable() {
        return new Denied(Denied.Reason.UNAVAILABLE, "the token cannot be checked just now; try again");
    }
}
