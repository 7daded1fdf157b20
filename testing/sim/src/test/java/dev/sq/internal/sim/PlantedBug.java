package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED;
import static dev.sq.internal.sim.Violation.Invariant.NOTHING_READ_IS_RETRACTED;
import static dev.sq.internal.sim.Violation.Invariant.NO_ACKNOWLEDGED_MESSAGE_IS_LOST;
import static dev.sq.internal.sim.Violation.Invariant.OFFSETS_RISE_WITHOUT_GAPS;
import static dev.sq.internal.sim.Violation.Invariant.RETRIES_MAKE_NO_DUPLICATES;
import static dev.sq.internal.sim.Violation.Invariant.THE_REGISTRY_IS_LINEARIZABLE;

import dev.sq.internal.sim.Violation.Invariant;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Edits to the production sources, each with the seed that last caught it and the invariants that it is about. */
enum PlantedBug {
    ACK_BEFORE_SYNC(
            53,
            "storage/log/ActiveSegment",
            "map(Records::bytes).toList()); file.sync();",
            "map(Records::bytes).toList());",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    ACK_BEFORE_QUORUM(
            1, "cluster/replica/Leader", "mode == AckMode.ACK_MODE_LOCAL", "true", NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    NO_EPOCH_FENCE(
            46,
            "cluster/replica/Replica",
            "update.getEpoch() == partition.getEpoch() &&",
            "",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            NOTHING_READ_IS_RETRACTED,
            OFFSETS_RISE_WITHOUT_GAPS),
    ELECTING_A_STALE_REPLICA(
            8,
            "cluster/control/Ballot",
            "Collections.max(counted.keySet(), best)",
            "Collections.min(counted.keySet(), best)",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            OFFSETS_RISE_WITHOUT_GAPS),
    TRIM_BEFORE_UPLOAD(
            2,
            "storage/tier/Archiver",
            "shipment().send(from, segment)",
            "log.recordShipped(segment, 0).then(_ -> log.trimBefore(segment.endOffset())).map(_ -> segment)",
            NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED),
    NO_DEDUPLICATION(
            1,
            "storage/log/WriteGroup",
            "stamp == null ? nextOffset",
            "stamp == null || true ? nextOffset",
            RETRIES_MAKE_NO_DUPLICATES),
    NO_TRUNCATION(
            29,
            "cluster/replica/EpochHistory",
            "Math.min(endOffset, Math.min(reached.endOf(shared), leader.endOf(shared)))",
            "endOffset",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            NOTHING_READ_IS_RETRACTED,
            RETRIES_MAKE_NO_DUPLICATES),
    STALE_REGISTRY_READS(
            4,
            "cluster/consensus/Registry",
            "checkKey(request.getKey()); return metadata.latest()",
            "return Promise.of(metadata.current())",
            THE_REGISTRY_IS_LINEARIZABLE);

    final long seed;
    final String type;
    final String sound;
    final String broken;
    private final String caughtBy;

    PlantedBug(long seed, String type, String sound, String broken, Invariant... invariants) {
        this.seed = seed;
        this.type = type;
        this.sound = sound;
        this.broken = broken;
        caughtBy = Stream.of(invariants).map(Invariant::name).collect(Collectors.joining("|"));
    }

    String module() {
        return type.substring(0, type.indexOf('/'));
    }

    /** A bug can also just stall the cluster, but it has to be seen breaking the promise that it is about. */
    boolean explains(String failure) {
        return Pattern.compile("Violation: (" + caughtBy + "): ")
                .matcher(failure)
                .find();
    }
}
