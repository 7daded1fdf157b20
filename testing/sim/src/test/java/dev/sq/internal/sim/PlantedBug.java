package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.EVERY_READ_IS_INTACT;
import static dev.sq.internal.sim.Violation.Invariant.EXPECTED_OFFSETS_HOLD;
import static dev.sq.internal.sim.Violation.Invariant.FETCHES_KEEP_THEIR_LIMITS;
import static dev.sq.internal.sim.Violation.Invariant.LEASES_LAST_THEIR_TIME;
import static dev.sq.internal.sim.Violation.Invariant.NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED;
import static dev.sq.internal.sim.Violation.Invariant.NOTHING_READ_IS_RETRACTED;
import static dev.sq.internal.sim.Violation.Invariant.NOTHING_REFUSED_IS_WRITTEN;
import static dev.sq.internal.sim.Violation.Invariant.NO_ACKNOWLEDGED_MESSAGE_IS_LOST;
import static dev.sq.internal.sim.Violation.Invariant.NO_SUBSCRIBER_IS_LEFT_WAITING;
import static dev.sq.internal.sim.Violation.Invariant.OFFSETS_RISE_WITHOUT_GAPS;
import static dev.sq.internal.sim.Violation.Invariant.ONE_OWNER_IN_A_GENERATION;
import static dev.sq.internal.sim.Violation.Invariant.ONLY_OWNERS_COMMIT;
import static dev.sq.internal.sim.Violation.Invariant.READS_ARE_FRESH;
import static dev.sq.internal.sim.Violation.Invariant.READS_SURVIVE_A_TRIM;
import static dev.sq.internal.sim.Violation.Invariant.REPLICAS_HAVE_THE_SAME_BYTES;
import static dev.sq.internal.sim.Violation.Invariant.RETRIES_MAKE_NO_DUPLICATES;
import static dev.sq.internal.sim.Violation.Invariant.THE_REGISTRY_IS_LINEARIZABLE;

import dev.sq.internal.sim.Nemesis.Fault;
import dev.sq.internal.sim.Violation.Invariant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Edits to the production sources. Each has the seed that last caught it, the fault that shows it best, and the invariants
 * that it is about.
 */
enum PlantedBug {
    ACK_BEFORE_SYNC(
            163,
            Fault.BLACKOUT,
            "storage/log/SegmentFile",
            "file.write(end, bytes); sync(file, end);",
            // Without their metadata the nodes would not even start.
            "file.write(end, bytes); if (folder.topic().startsWith(\"@\")) { sync(file, end); }",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    ACK_BEFORE_THE_COMMIT_LOG_SYNCS(
            1275, Fault.BLACKOUT, "storage/commit/CommitFile", "open.sync();", "", NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    RECYCLING_BEFORE_SEGMENTS_SYNC(
            14227,
            Fault.BLACKOUT,
            "storage/commit/CommitLog",
            "return syncSegment.get();",
            "return Promise.done();",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    NO_REPLAY(
            1275,
            Fault.BLACKOUT,
            "storage/commit/Replay",
            "byTicket.containsKey(entry.ticketNumber())",
            "false",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    REPLAY_UNDOES_A_TRUNCATION(
            2538,
            Fault.ISOLATE_A_LEADER,
            "storage/log/WriteQueue",
            "current.letGo(); stale = true; surgery",
            "stale = true; surgery",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            NOTHING_READ_IS_RETRACTED,
            RETRIES_MAKE_NO_DUPLICATES),
    ACK_BEFORE_QUORUM(
            1,
            Fault.KILL_A_LEADER,
            "cluster/replica/Leader",
            "mode == AckMode.ACK_MODE_LOCAL",
            "true",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST),
    NO_EPOCH_FENCE(
            10302,
            Fault.PAUSE,
            "cluster/replica/Replica",
            "update.getEpoch() == partition.getEpoch() &&",
            "",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            NOTHING_READ_IS_RETRACTED,
            OFFSETS_RISE_WITHOUT_GAPS),
    ELECTING_A_STALE_REPLICA(
            1425,
            Fault.KILL_A_LEADER,
            "cluster/control/Ballot",
            "Collections.max(counted.keySet(), best)",
            "Collections.min(counted.keySet(), best)",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            OFFSETS_RISE_WITHOUT_GAPS),
    TRIM_BEFORE_UPLOAD(
            423,
            Fault.BUCKET_OUTAGE,
            "storage/tier/Archiver",
            "shipment().send(from, segment)",
            "log.recordShipped(segment, 0).then(_ -> log.trimBefore(segment.endOffset())).map(_ -> segment)",
            NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED),
    NO_DEDUPLICATION(
            1977,
            Fault.BAD_NETWORK,
            "storage/log/WriteGroup",
            "stamp == null ? nextOffset",
            "stamp == null || true ? nextOffset",
            RETRIES_MAKE_NO_DUPLICATES),
    NO_TRUNCATION(
            5374,
            Fault.ISOLATE_A_LEADER,
            "cluster/replica/EpochHistory",
            "Math.min(endOffset, Math.min(reached.endOf(shared), leader.endOf(shared)))",
            "endOffset",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            NOTHING_READ_IS_RETRACTED,
            RETRIES_MAKE_NO_DUPLICATES),
    STALE_REGISTRY_READS(
            1993,
            Fault.ISOLATE,
            "cluster/consensus/RegistryService",
            "checkKey(request.getKey()); return metadata.latest()",
            "return Promise.of(metadata.current())",
            THE_REGISTRY_IS_LINEARIZABLE),
    STALE_END_OFFSETS(
            2406,
            Fault.STRAND_A_LEADER,
            "cluster/routing/Partitions",
            "return node.metadata().latest().then(_ -> describeUnconfirmed(id));",
            "return describeUnconfirmed(id);",
            READS_ARE_FRESH),
    SILENCE_WHEN_CUT_OFF(
            437,
            Fault.STRAND_A_LEADER,
            "cluster/routing/Partitions",
            "if (node.metadata().isInDoubt())",
            "if (false)",
            NO_SUBSCRIBER_IS_LEFT_WAITING),
    NO_SECOND_LOOK_AFTER_A_TRIM(
            7547,
            Fault.SLOW_DISK,
            "storage/tier/TieredLog",
            "shipped && bucket.isPresent()",
            "false",
            READS_SURVIVE_A_TRIM),
    IGNORING_THE_EXPECTED_OFFSET(
            1,
            Fault.SLOW_DISK,
            "storage/log/WriteGroup",
            "batch.expectedOffset().orElse(nextOffset)",
            "nextOffset",
            EXPECTED_OFFSETS_HOLD),
    REFUSING_A_WRITTEN_RETRY(
            1, Fault.KILL, "storage/log/WriteGroup", "producers.isNew(stamp)", "true", NOTHING_REFUSED_IS_WRITTEN),
    FORGOTTEN_PRODUCERS_LOOK_NEW(
            58,
            Fault.KILL,
            "storage/log/ProducerTable",
            "sent.retryAgeMillis() > 0",
            "false",
            RETRIES_MAKE_NO_DUPLICATES),
    EVERY_MEMBER_GETS_ALL(
            1,
            Fault.KILL,
            "coordinator/groups/Group",
            "shares.getOrDefault(id, List.of())",
            "List.copyOf(owners.keySet())",
            ONE_OWNER_IN_A_GENERATION),
    NO_GENERATION_FENCE(
            655, Fault.KILL, "coordinator/groups/Group", "memberGeneration != generation", "false", ONLY_OWNERS_COMMIT),
    FETCHING_FROM_A_REPLACED_LEADER(
            7865, Fault.ISOLATE, "broker/read/LocalLeader", "leader.hasFollowers()", "false", READS_ARE_FRESH),
    FETCHING_PAST_THE_LIMITS(
            655,
            Fault.KILL,
            "broker/read/FetchOperation",
            "fitsAnswer && bytes <= cursor.maxBytes()",
            "true",
            FETCHES_KEEP_THEIR_LIMITS),
    READING_FROM_THE_START_OF_A_BATCH(
            547,
            Fault.KILL,
            "storage/log/LogReader",
            ".between(range.offset(), endOffset)",
            "",
            OFFSETS_RISE_WITHOUT_GAPS),
    TRUSTING_A_STORED_BATCH(
            1435,
            Fault.FLIP_RECORD,
            "storage/segment/SegmentWindow",
            "return check == Check.VALID;",
            "return check == Check.VALID || (check == Check.BAD_CRC && format == SegmentFormat.V2);",
            EVERY_READ_IS_INTACT),
    TAKING_A_BATCH_FOR_ONE_RECORD(
            1977,
            Fault.BAD_NETWORK,
            "storage/log/ProducerTable",
            "record.endOffset() - record.batchCount()",
            "record.firstOffset() + 1 - record.batchCount()",
            NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
            NOTHING_READ_IS_RETRACTED,
            RETRIES_MAKE_NO_DUPLICATES),
    NO_DEDUPLICATION_WHEN_COMPRESSED(
            1,
            Fault.BAD_NETWORK,
            "storage/log/WriteGroup",
            "stamp == null ? nextOffset",
            "stamp == null || batch.format() == SegmentFormat.V2 && batch.bytes().get(22) != 0 ? nextOffset",
            RETRIES_MAKE_NO_DUPLICATES),
    NO_NEW_SEGMENT_FOR_FORMAT_ONE(
            2428,
            Fault.KILL,
            "storage/log/ActiveSegment",
            "return wanted == format || isEmpty();",
            "return wanted == format || isEmpty() || wanted == SegmentFormat.V1;",
            READS_SURVIVE_A_TRIM),
    NO_NEW_SEGMENT_FOR_FORMAT_TWO(
            2428,
            Fault.KILL,
            "storage/log/ActiveSegment",
            "return wanted == format || isEmpty();",
            "return wanted == format || isEmpty() || wanted == SegmentFormat.V2;",
            READS_SURVIVE_A_TRIM),
    JOINING_BATCHES_OF_TWO_FORMATS(
            535,
            Fault.SLOW_DISK,
            "cluster/replica/RecentBatches",
            "batch.format() == found.getFirst().format()",
            "true",
            EVERY_READ_IS_INTACT),
    FOLLOWERS_DECOMPRESS(
            1,
            Fault.KILL,
            "storage/log/WriteGroup",
            "addNext(whole, promise);",
            "addNext(format == SegmentFormat.V1 || whole.limit(0).sizeBytes() < whole.sizeBytes() ? whole : reEncoded(whole), promise); }"
                    + " private static Records reEncoded(Records one) { var unit = one.batches(); unit.next();"
                    + " var batch = RecordBatch.builder(one.format(), 0); for (var each = one.cursor(); each.next(); ) { batch.add(each); }"
                    + " return batch.build(unit.producer()).numberFrom(one.firstOffset());",
            REPLICAS_HAVE_THE_SAME_BYTES),
    TIMING_BY_THE_WALL_CLOCK(
            1246,
            Fault.JUMP_CLOCK,
            "cluster/consensus/NodeContext",
            "io.clock().monotonicMillis()",
            "io.clock().wallMillis()",
            LEASES_LAST_THEIR_TIME);

    private static final int SEEDS_TO_RANK = 20_000;

    final long seed;
    final String type;
    final String sound;
    final String broken;
    private final Fault shownBy;
    private final String caughtBy;

    PlantedBug(long seed, Fault shownBy, String type, String sound, String broken, Invariant... invariants) {
        this.seed = seed;
        this.shownBy = shownBy;
        this.type = type;
        this.sound = sound;
        this.broken = broken;
        caughtBy = Stream.of(invariants).map(Invariant::name).collect(Collectors.joining("|"));
    }

    /** Seeds to search among. The fewer other faults a seed has beside the one that shows this bug, the earlier it comes. */
    List<Long> likelySeeds(int count) {
        Map<Integer, List<Long>> byKinds = new TreeMap<>();
        for (long each = 1; each <= SEEDS_TO_RANK; each++) {
            List<Fault> faults = Swarm.faultsOf(each);
            if (faults.contains(shownBy)) {
                byKinds.computeIfAbsent(faults.size(), _ -> new ArrayList<>()).add(each);
            }
        }
        return byKinds.values().stream().flatMap(List::stream).limit(count).toList();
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
