package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/** Reads every local record now and then, slowly, so that damage is found while there are still good copies. */
final class Scrubber {
    private static final System.Logger LOG = System.getLogger(Scrubber.class.getName());
    private static final long BYTES_PER_SECOND = 8 * 1024 * 1024;
    private static final int READ_BYTES = 256 * 1024;

    /** A node that is restarted daily must still get to scrub. */
    private static final Duration LONGEST_FIRST_WAIT = Duration.ofMinutes(10);

    private final NodeContext node;
    private final Supplier<List<ReplicaLog>> logs;
    private final Throttle throttle;

    Scrubber(NodeContext node, Supplier<List<ReplicaLog>> logs) {
        this.node = node;
        this.logs = logs;
        throttle = new Throttle(node, BYTES_PER_SECOND);
    }

    void start() {
        node.io()
                .loop()
                .schedule(
                        Collections.min(
                                List.of(LONGEST_FIRST_WAIT, node.settings().scrubInterval())),
                        this::pass);
    }

    private void pass() {
        Iterator<ReplicaLog> left = logs.get().iterator();
        Promise.repeat(() -> left.hasNext() ? scrub(left.next().local()).map(_ -> true) : Promise.of(false))
                .whenDone(() -> node.io().loop().schedule(node.settings().scrubInterval(), this::pass));
    }

    /** The log notes any damage that a read meets, and the replica then repairs it. */
    private Promise<Done> scrub(PartitionLog log) {
        long end = log.view().endOffset();
        long[] offset = {0};
        return log.repairHeaders()
                .then(_ -> Promise.repeat(() -> {
                    offset[0] = Math.max(offset[0], log.view().localStartOffset());
                    if (offset[0] >= Math.min(end, log.view().endOffset())) {
                        return Promise.of(false);
                    }
                    return log.read(ReadRange.of(offset[0], end, READ_BYTES))
                            .then(records -> {
                                offset[0] = records.endOffset();
                                return throttle.spend(records.sizeBytes());
                            })
                            .recover(failure -> {
                                Optional<Damage> damage =
                                        failure instanceof DataLossException loss ? loss.damage() : Optional.empty();
                                offset[0] = damage.orElseThrow(() -> failure).endOffset();
                                return Promise.done();
                            })
                            .map(_ -> true);
                }))
                .recover(failure -> {
                    LOG.log(
                            Level.INFO,
                            "left the scrubbing of " + log.folder() + " for the next pass: " + failure.getMessage());
                    return Promise.done();
                });
    }
}
