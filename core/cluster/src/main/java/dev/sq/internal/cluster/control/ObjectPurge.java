package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.proto.Tombstone;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.storage.tier.Bucket;
import dev.sq.internal.storage.tier.Incarnation;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;

/** Deletes the objects of deleted topics. For a day it looks again now and then, for uploads that landed late. */
final class ObjectPurge {
    private static final long RETRY_MILLIS = 2000;
    private static final long FIRST_LOOK_AGAIN_MILLIS = 10_000;
    private static final long LAST_LOOK_AGAIN_MILLIS = Duration.ofDays(1).toMillis();

    private final NodeContext node;
    private final Optional<Bucket> bucket;
    private final Map<Long, Long> lookAgainAtMillis = new HashMap<>();
    private final Set<Stalls.Job> stalled = new HashSet<>();
    private boolean busy;
    private long retryAtMillis;

    ObjectPurge(NodeContext node, Optional<Bucket> bucket) {
        this.node = node;
        this.bucket = bucket;
    }

    void purgeDue() {
        if (bucket.isEmpty() || busy || node.now() < retryAtMillis) {
            return;
        }
        lookAgainAtMillis.values().removeIf(millis -> node.now() - millis > LAST_LOOK_AGAIN_MILLIS);
        node.metadata().current().tombstones().values().stream()
                .filter(tombstone -> !tombstone.getPurged()
                        || (age(tombstone) < LAST_LOOK_AGAIN_MILLIS
                                && node.now() >= lookAgainAtMillis.getOrDefault(tombstone.getId(), 0L)))
                .min(Comparator.comparing(Tombstone::getPurged)
                        .thenComparingLong(tombstone -> lookAgainAtMillis.getOrDefault(tombstone.getId(), 0L)))
                .ifPresent(tombstone -> purge(bucket.get(), tombstone));
    }

    /** For a node that is no longer the controller, and so no longer tries. */
    void clearStalls() {
        stalled.forEach(node.stalls()::cleared);
        stalled.clear();
    }

    private void purge(Bucket objects, Tombstone tombstone) {
        busy = true;
        Stalls.Job job = Stalls.Job.ofTopic("purge", tombstone.getName());
        // Once the name is free, a new topic may ship under the same keys, so only objects that say they are old go.
        BooleanSupplier mayBeReused =
                () -> !tombstone.equals(node.metadata().current().tombstones().get(tombstone.getName()))
                        || tombstone.getPurged();
        node.metadata()
                .latest()
                .then(_ -> objects.purge(
                        tombstone.getName(),
                        new Incarnation(tombstone.getId(), Set.copyOf(tombstone.getEarlierIdsList())),
                        mayBeReused))
                .then(done -> tombstone.getPurged()
                        ? Promise.of(done)
                        : node.metadata()
                                .propose(MetadataCommand.newBuilder().setPurged(tombstone))
                                .discard())
                .onResult(
                        _ -> {
                            busy = false;
                            stalled.remove(job);
                            node.stalls().cleared(job);
                            lookAgainAtMillis.put(
                                    tombstone.getId(), node.now() + Math.max(FIRST_LOOK_AGAIN_MILLIS, age(tombstone)));
                        },
                        failure -> {
                            busy = false;
                            retryAtMillis = node.now() + RETRY_MILLIS;
                            lookAgainAtMillis.put(tombstone.getId(), retryAtMillis);
                            stalled.add(job);
                            node.stalls().failed(job, String.valueOf(failure.getMessage()));
                        });
    }

    private long age(Tombstone tombstone) {
        return node.io().clock().wallMillis() - tombstone.getDeletedMs();
    }
}
