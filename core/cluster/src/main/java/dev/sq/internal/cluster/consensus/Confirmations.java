package dev.sq.internal.cluster.consensus;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import java.lang.System.Logger.Level;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Lets any number of callers share the rounds in which a majority confirms this node's metadata. One round runs at a time.
 * A caller that arrives during it waits for the next, because the running one may have been answered before the call.
 */
final class Confirmations {
    private static final System.Logger LOG = System.getLogger(Confirmations.class.getName());

    private final Supplier<Promise<ClusterMetadata>> round;
    private boolean running;
    private @Nullable Promise<ClusterMetadata> next;
    private boolean inDoubt;

    Confirmations(Supplier<Promise<ClusterMetadata>> round) {
        this.round = round;
    }

    Promise<ClusterMetadata> join() {
        if (!running) {
            return start();
        }
        if (next == null) {
            next = new Promise<>();
        }
        // A copy, so that no caller can complete it for the others.
        return next.map(metadata -> metadata);
    }

    /** Whether the last round found no majority. */
    boolean isInDoubt() {
        return inDoubt;
    }

    private Promise<ClusterMetadata> start() {
        running = true;
        Promise<ClusterMetadata> started = round.get();
        started.onResult(_ -> succeeded(), this::failed);
        return started;
    }

    private void succeeded() {
        if (inDoubt) {
            inDoubt = false;
            LOG.log(Level.INFO, "a majority of the cluster's nodes answers again");
        }
        running = false;
        Promise<ClusterMetadata> waiting = next;
        next = null;
        if (waiting != null) {
            start().forwardTo(waiting);
        }
    }

    /** Those that wait for the next round fail too, so that none waits for two time-outs. */
    private void failed(Exception cause) {
        if (!inDoubt && RequestException.of(cause).reason() == ERROR_REASON_NO_LEADER) {
            inDoubt = true;
            LOG.log(Level.WARNING, cause.getMessage() + "; this node refuses calls whose answer could be out of date");
        }
        running = false;
        Promise<ClusterMetadata> waiting = next;
        next = null;
        if (waiting != null) {
            waiting.fail(cause);
        }
    }
}
