package dev.sq.internal.protocol;

import com.google.protobuf.ByteString;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.stream.Collectors;

/**
 * Where restores have cut one topic's partitions short. The lost offsets are given out again, so a reader that had gone
 * further cannot tell from the log that it must go back. A restore is in the registry before any new message is taken, so a
 * reader that looks after it has read a message, and finds no restore that is new to it, has passed over nothing.
 *
 * @param restores the oldest first
 */
public record RestoreHistory(List<Restore> restores) {
    /** In place of a restore's id, for a reader that has seen none. */
    public static final long NONE = 0;

    private static final String VERSION = "1";

    /** The id is a time, since revisions begin again when a whole cluster is restored. The ends are by partition. */
    public record Restore(long id, Map<Integer, Long> ends) {}

    public static String prefixOf(String topicId) {
        return Protocol.INTERNAL_KEYS + "restores/" + topicId + "/";
    }

    public static PutEntryRequest entryOf(String topicId, long wallMillis, SortedMap<Integer, Long> ends) {
        return PutEntryRequest.newBuilder()
                .setKey(prefixOf(topicId) + wallMillis)
                .setValue(ByteString.copyFromUtf8(ends.entrySet().stream()
                        .map(end -> " " + end.getKey() + ":" + end.getValue())
                        .collect(Collectors.joining("", VERSION, ""))))
                .build();
    }

    /** Reads the entries under {@link #prefixOf}. */
    public static RestoreHistory of(List<RegistryEntry> entries) {
        return new RestoreHistory(entries.stream()
                .sorted(Comparator.comparingLong(RegistryEntry::getRevision))
                .map(RestoreHistory::parse)
                .toList());
    }

    private static Restore parse(RegistryEntry entry) {
        String key = entry.getKey();
        String[] words = entry.getValue().toStringUtf8().split("[ :]", -1);
        if (!words[0].equals(VERSION)) {
            throw new IllegalStateException(key + " was written by a later version of SQ; upgrade this process");
        }
        Map<Integer, Long> ends = new HashMap<>();
        for (int at = 1; at < words.length; at += 2) {
            ends.put(Integer.parseInt(words[at]), Long.parseLong(words[at + 1]));
        }
        return new Restore(Long.parseLong(key.substring(key.lastIndexOf('/') + 1)), ends);
    }

    public long latestId() {
        return restores.isEmpty() ? NONE : restores.get(restores.size() - 1).id();
    }

    /** Where a reader goes on that is at {@code offset}, and has followed the restores up to {@code seenId}. */
    public long resumeAt(long seenId, int partition, long offset) {
        long resumed = offset;
        for (int at = restores.size() - 1; at >= 0 && restores.get(at).id() != seenId; at--) {
            resumed = Math.min(resumed, restores.get(at).ends().getOrDefault(partition, offset));
        }
        return resumed;
    }
}
