package dev.sq.internal.lake.clickhouse;

import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Follows erased rows off the server's disk. A copy that has followed an erasure shows the rows no more, but they are still in
 * the parts that it has outdated or detached.
 */
final class ErasedParts {
    private static final Duration USUAL_WAIT = Duration.ofMinutes(1);

    private record Wait(Set<String> parts, long sinceNanos) {}

    /** Merges outdate parts all the time, so each erasure waits only for those that were outdated when it first asked. */
    private final Map<String, Wait> waits = new HashMap<>();

    /** Takes the ids of erasures that all {@code tables} have followed, and returns those of which nothing is left. */
    List<String> clearedOf(List<String> erasures, Database database, List<String> tables) throws IOException {
        waits.keySet().retainAll(erasures);
        if (erasures.isEmpty()) {
            return List.of();
        }
        Set<String> outdated = new HashSet<>();
        for (String table : tables) {
            database.dropDetachedParts(table);
            outdated.addAll(database.outdatedParts(table));
        }
        for (String erasure : erasures) {
            waits.computeIfAbsent(erasure, _ -> new Wait(new HashSet<>(outdated), System.nanoTime()))
                    .parts()
                    .retainAll(outdated);
        }
        return waits.entrySet().stream()
                .filter(each -> each.getValue().parts().isEmpty())
                .map(Map.Entry::getKey)
                .toList();
    }

    /** Throws if the server is slow to delete a part, so that the wait has a visible reason. */
    void requireProgress() throws IOException {
        for (Wait wait : waits.values()) {
            if (!wait.parts().isEmpty() && System.nanoTime() - wait.sinceNanos() > USUAL_WAIT.toNanos()) {
                throw new IOException("an erasure waits for the server to delete the outdated part "
                        + wait.parts().iterator().next() + ", which a long query may be reading");
            }
        }
    }
}
