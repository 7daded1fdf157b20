package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;

import dev.sq.internal.access.Caller;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.proto.v1.ErrorReason;
import java.util.HashMap;
import java.util.Map;
import java.util.function.ToIntFunction;

/** Counts a node's open streams of one kind, so that no token takes all of them, and SQ's own always find room. Thread-safe. */
final class StreamQuotas {
    private static final int MAX_WATCHES = 4096;

    /** One stream's place. */
    interface Slot extends AutoCloseable {
        @Override
        void close();
    }

    private final String what;
    private final ErrorReason refusal;
    private final int forApplications;
    private final ToIntFunction<Caller> forToken;
    private final Map<String, Integer> openByToken = new HashMap<>();
    private int open;

    private StreamQuotas(String what, ErrorReason refusal, int forApplications, ToIntFunction<Caller> forToken) {
        this.what = what;
        this.refusal = refusal;
        this.forApplications = forApplications;
        this.forToken = forToken;
    }

    /** The SDK would retry a watch that is refused as busy for ever, and its reader would take that for silence. */
    static StreamQuotas ofWatches() {
        return new StreamQuotas(
                "watches",
                ERROR_REASON_LIMIT_REACHED,
                MAX_WATCHES,
                caller -> caller.quota().watches());
    }

    static StreamQuotas ofSubscriptions(int nodeLimit) {
        return new StreamQuotas(
                "subscriptions",
                ERROR_REASON_BUSY,
                nodeLimit - nodeLimit / 4,
                caller -> caller.isAdmin() ? nodeLimit : nodeLimit - nodeLimit / 2);
    }

    synchronized Slot take(Caller caller, ClientKind kind) throws RequestException {
        if (kind == ClientKind.SQ) {
            return () -> {};
        }
        int quota = forToken.applyAsInt(caller);
        if (open >= forApplications) {
            throw new RequestException(
                    refusal, "this node serves at most " + forApplications + " " + what + " at once, besides SQ's own");
        } else if (openByToken.getOrDefault(caller.name(), 0) >= quota) {
            throw new RequestException(
                    refusal, "the token " + caller.name() + " may have " + quota + " " + what + " open on a node");
        }
        open++;
        openByToken.merge(caller.name(), 1, Integer::sum);
        return () -> release(caller.name());
    }

    private synchronized void release(String token) {
        open--;
        openByToken.computeIfPresent(token, (_, count) -> count == 1 ? null : count - 1);
    }
}
