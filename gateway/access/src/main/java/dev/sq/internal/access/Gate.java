package dev.sq.internal.access;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import com.google.protobuf.ByteString;
import dev.sq.internal.protocol.Protocol;
import java.security.MessageDigest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Turns a token into its caller, for every listener. Without an admin token, everyone is an admin. Thread-safe. */
public final class Gate {
    static final String ADMIN = "admin";

    private static final int MAX_WAITING = 1024;
    private static final Duration READ_EVERY = Duration.ofSeconds(5);

    /** The {@code monitor} is the same holder, but is not turned away when the tokens are stale. */
    private record Known(Tokens.Issued token, Caller caller, Caller monitor) {}

    /** What the registry says at one time. */
    record Reading(List<Tokens.Issued> tokens, DeadLetterTopics deadLetters) {}

    private record Waiting(ByteString sha256, CompletableFuture<Caller> caller) {}

    private final byte @Nullable [] adminSha256;
    private final AccessContext context;
    private final Caller admin;
    private final BlockingQueue<Waiting> waiting = new LinkedBlockingQueue<>(MAX_WAITING);
    private final BlockingQueue<Boolean> readingAsked = new LinkedBlockingQueue<>(1);

    /** By hash, so the time of a look-up says nothing about any token. */
    private volatile Map<ByteString, Known> known = Map.of();

    private volatile boolean isFollowed;

    public Gate(Optional<String> adminToken) {
        this(adminToken, AccessContext.ofThisMachine());
    }

    Gate(Optional<String> adminToken, AccessContext context) {
        this.context = context;
        admin = new Caller(ADMIN, Permit.EVERYTHING, context, false);
        adminSha256 = adminToken.map(Secrets::hash).orElse(null);
    }

    public boolean needsTokens() {
        return adminSha256 != null;
    }

    /** Like {@link #admit}, for the value of an {@code Authorization} header. */
    public CompletableFuture<Caller> admitBearer(@Nullable String header) {
        return admit(tokenIn(header));
    }

    /** Like {@link #admitBearer}, but goes by the last reading however old it is, since metrics matter most in an outage. */
    public CompletableFuture<Caller> admitMonitor(@Nullable String header) {
        Known found = known.get(ByteString.copyFrom(Secrets.hash(tokenIn(header))));
        return found != null && context.isStale() && !found.monitor().isRevoked()
                ? completedFuture(found.monitor())
                : admitBearer(header);
    }

    private static String tokenIn(@Nullable String header) {
        int length = Protocol.BEARER.length();
        return header != null && header.regionMatches(true, 0, Protocol.BEARER, 0, length)
                ? header.substring(length).strip()
                : "";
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
        } else {
            askForReading();
        }
        return asked.caller();
    }

    void askForReading() {
        var _ = readingAsked.offer(true);
    }

    /** Whether a reading has been asked for, or the last one is old enough to be renewed well before it is stale. */
    boolean wantsReadingWithin(Duration patience) throws InterruptedException {
        return readingAsked.poll(patience.toNanos(), TimeUnit.NANOSECONDS) != null
                || context.age().compareTo(READ_EVERY) > 0;
    }

    /** Ends the streams of callers whose time is up, and who have made no request that would have shown it. */
    void endLapsed() {
        known.values().forEach(each -> each.caller().isRevoked());
    }

    /** Takes in the tokens as they are now, and answers those who asked before. For one thread only. */
    void refresh(Supplier<Reading> registry) {
        isFollowed = true;
        List<Waiting> asked = new ArrayList<>();
        waiting.drainTo(asked);
        try {
            long beganNanos = context.nanos();
            Reading reading = registry.get();
            // In this order, a revoked token is not trusted anew for a moment, and a new one does not start out stale.
            revokeAllBut(reading.tokens());
            context.update(beganNanos, reading.deadLetters());
            replace(reading.tokens());
            asked.forEach(this::answer);
        } finally {
            asked.forEach(each -> each.caller().completeExceptionally(unavailable()));
        }
    }

    /** Until the next refresh, only the tokens that are known get in, and those only until they are stale. */
    void loseTouch() {
        isFollowed = false;
        for (Waiting each = waiting.poll(); each != null; each = waiting.poll()) {
            each.caller().completeExceptionally(unavailable());
        }
    }

    private void revokeAllBut(List<Tokens.Issued> tokens) {
        Set<Tokens.Issued> kept = Set.copyOf(tokens);
        for (Known old : known.values()) {
            if (!kept.contains(old.token())) {
                old.caller().revoke();
                old.monitor().revoke();
            }
        }
    }

    /** A token whose caller lapsed while the tokens were stale gets a new one. */
    private void replace(List<Tokens.Issued> tokens) {
        Map<ByteString, Known> after = new HashMap<>();
        for (Tokens.Issued token : tokens) {
            Known old = known.get(token.sha256());
            after.put(
                    token.sha256(),
                    old != null && !old.caller().isRevoked()
                            ? old
                            : new Known(
                                    token,
                                    new Caller(token.name(), token.permit(), context, true),
                                    new Caller(token.name(), token.permit(), context, false)));
        }
        known = after;
    }

    private void answer(Waiting asked) {
        Known found = known.get(asked.sha256());
        if (found == null) {
            asked.caller()
                    .completeExceptionally(
                            new Denied(Denied.Reason.UNAUTHENTICATED, "the token is wrong, or has been revoked"));
        } else if (found.caller().isRevoked()) {
            asked.caller().completeExceptionally(found.caller().revocation());
        } else {
            asked.caller().complete(found.caller());
        }
    }

    private static Denied unavailable() {
        return new Denied(Denied.Reason.UNAVAILABLE, "the token cannot be checked just now; try again");
    }
}
