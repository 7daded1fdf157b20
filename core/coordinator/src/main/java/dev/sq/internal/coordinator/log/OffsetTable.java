package dev.sq.internal.coordinator.log;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.ClassicGeneration;
import dev.sq.internal.cluster.proto.OffsetNote;
import dev.sq.internal.cluster.proto.OffsetRecord;
import dev.sq.internal.cluster.proto.OffsetRecordKind;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.proto.v1.PartitionOffset;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What the offsets' log adds up to: each group's committed offsets, and the generations of classic groups. */
public final class OffsetTable {
    public static final int MAX_GROUPS = 10_000;
    public static final int MAX_OFFSETS = 200_000;
    public static final int MAX_NOTE_CHARS = 4 * 1024 * 1024;

    private record TopicKey(String name, long id) {}

    private static final Comparator<TopicKey> BY_ID =
            Comparator.comparingLong(TopicKey::id).thenComparing(TopicKey::name);

    private final NavigableMap<String, Map<TopicKey, Map<Integer, Commit>>> groups = new TreeMap<>();
    private final NavigableMap<String, ClassicGeneration> generations = new TreeMap<>();
    private int offsetCount;
    private long noteChars;

    void apply(OffsetRecord record) {
        switch (record.getKind()) {
            case OFFSET_RECORD_KIND_ADVANCE, OFFSET_RECORD_KIND_SET -> applyOffsets(record);
            case OFFSET_RECORD_KIND_DELETE_GROUP -> {
                topicsOf(record.getGroup()).values().forEach(this::discount);
                groups.remove(record.getGroup());
            }
            case OFFSET_RECORD_KIND_GENERATION ->
                generations.compute(
                        record.getGroup(),
                        (_, _) -> record.getGeneration().getMembersCount() == 0 ? null : record.getGeneration());
            case OFFSET_RECORD_KIND_UNSPECIFIED, UNRECOGNIZED ->
                throw new IllegalStateException(
                        "the groups' log has a record from a newer version of SQ; upgrade this node");
        }
    }

    private void applyOffsets(OffsetRecord record) {
        Map<TopicKey, Map<Integer, Commit>> topics =
                groups.computeIfAbsent(record.getGroup(), _ -> new TreeMap<>(BY_ID));
        Map<Integer, String> notes = new HashMap<>();
        record.getNotesList().forEach(note -> notes.put(note.getPartition(), note.getText()));
        for (PartitionOffset each : record.getOffsetsList()) {
            Map<Integer, Commit> commits =
                    topics.computeIfAbsent(new TopicKey(record.getTopic(), record.getTopicId()), _ -> new TreeMap<>());
            commits.compute(each.getPartition(), (partition, old) -> {
                if (old != null
                        && record.getKind() == OffsetRecordKind.OFFSET_RECORD_KIND_ADVANCE
                        && old.offset() >= each.getOffset()) {
                    return old;
                }
                Commit next =
                        each.getOffset() < 0 ? null : new Commit(each.getOffset(), notes.getOrDefault(partition, ""));
                count(old, -1);
                count(next, 1);
                return next;
            });
        }
    }

    private void count(@Nullable Commit commit, int times) {
        if (commit != null) {
            offsetCount += times;
            noteChars += (long) times * commit.note().length();
        }
    }

    private void discount(Map<Integer, Commit> commits) {
        commits.values().forEach(commit -> count(commit, -1));
    }

    /** The groups that have been created, or have committed. */
    public Set<String> groups() {
        return groups.keySet();
    }

    public Map<String, ClassicGeneration> generations() {
        return generations;
    }

    public Map<Integer, Commit> commits(String group, String topic, long topicId) {
        return topicsOf(group).getOrDefault(new TopicKey(topic, topicId), Map.of());
    }

    /** The topics that a group has committed for, and that still exist. */
    public Stream<TopicState> topics(String group, ClusterMetadata metadata) {
        return topicsOf(group).keySet().stream().flatMap(topic -> metadata.topic(topic.name(), topic.id()).stream());
    }

    public void checkRoomForGroup(String name) throws RequestException {
        checkLimit(
                groups.size() < MAX_GROUPS || groups.containsKey(name),
                "a cluster has at most " + MAX_GROUPS + " groups; delete one");
    }

    /** A group may always replace what it has with as much. */
    void checkRoomFor(OffsetRecord record, ClusterMetadata metadata) throws RequestException {
        checkRoomForGroup(record.getGroup());
        Map<Integer, Commit> present = commits(record.getGroup(), record.getTopic(), record.getTopicId());
        if (offsetCount >= MAX_OFFSETS && present.isEmpty()) {
            forgetDeletedTopics(metadata);
            checkLimit(
                    offsetCount < MAX_OFFSETS,
                    "all groups together have at most " + MAX_OFFSETS + " offsets; delete a group");
        }
        long growth = noteGrowth(record);
        checkLimit(
                growth <= 0 || noteChars + growth <= MAX_NOTE_CHARS,
                "all offsets together have at most " + MAX_NOTE_CHARS + " characters of metadata");
    }

    /** By how many characters a record lengthens the notes, which can be negative. */
    public long noteGrowth(OffsetRecord record) {
        Map<Integer, Commit> present = commits(record.getGroup(), record.getTopic(), record.getTopicId());
        return record.getNotesList().stream()
                .mapToLong(note -> (long) note.getText().length()
                        - present.getOrDefault(note.getPartition(), Commit.NONE)
                                .note()
                                .length())
                .sum();
    }

    public static void checkLimit(boolean within, String limit) throws RequestException {
        if (!within) {
            throw new RequestException(ERROR_REASON_LIMIT_REACHED, limit);
        }
    }

    /** Drops the offsets of topics that are known to have been deleted. */
    void forgetDeletedTopics(ClusterMetadata metadata) {
        groups.values()
                .forEach(topics -> topics.entrySet().removeIf(topic -> {
                    TopicKey key = topic.getKey();
                    boolean deleted = key.id() < metadata.nextId()
                            && metadata.topic(key.name(), key.id()).isEmpty();
                    if (deleted) {
                        discount(topic.getValue());
                    }
                    return deleted;
                }));
    }

    /** Records that give this same table, whether or not the earlier ones are read before them. */
    List<OffsetRecord> snapshot() {
        List<OffsetRecord> records = new ArrayList<>();
        groups.forEach((group, topics) -> {
            records.add(setting(group, "", 0, Map.of()));
            topics.forEach((topic, commits) -> records.add(setting(group, topic.name(), topic.id(), commits)));
        });
        generations.forEach((group, generation) -> records.add(storing(group, generation)));
        return records;
    }

    public static OffsetRecord setting(String group, String topic, long topicId, Map<Integer, Commit> commits) {
        OffsetRecord.Builder record = OffsetRecord.newBuilder()
                .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_SET)
                .setGroup(group)
                .setTopic(topic)
                .setTopicId(topicId);
        commits.forEach((partition, commit) -> {
            record.addOffsets(
                    PartitionOffset.newBuilder().setPartition(partition).setOffset(commit.offset()));
            if (!commit.note().isEmpty()) {
                record.addNotes(OffsetNote.newBuilder().setPartition(partition).setText(commit.note()));
            }
        });
        return record.build();
    }

    public static OffsetRecord storing(String group, ClassicGeneration generation) {
        return OffsetRecord.newBuilder()
                .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_GENERATION)
                .setGroup(group)
                .setGeneration(generation)
                .build();
    }

    private Map<TopicKey, Map<Integer, Commit>> topicsOf(String group) {
        return groups.getOrDefault(group, Map.of());
    }
}
