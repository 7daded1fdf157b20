package dev.sq.internal.coordinator.groups;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.coordinator.log.OffsetTable;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.stream.Stream;

/** The groups that have members, of either kind. One group has members of one kind at a time. */
final class Roster {
    private static final int MAX_MEMBERS_PER_GROUP = 1000;
    static final int MAX_MEMBERS = 10_000;

    /** The members of one group. */
    interface Members {
        Set<String> memberIds();

        /** How many places it takes, counting those that are promised. */
        default int places() {
            return memberIds().size();
        }

        /** Does what time has made due. */
        void tick();

        /** Removes all the members, so that none can commit before it has joined again and read the offsets. */
        void removeAll();

        /** Fails every call that is waiting. */
        void abandon(Exception cause);
    }

    private final Map<String, Members> groups = new TreeMap<>();

    <T> Optional<T> find(String name, Class<T> kind) {
        return Optional.ofNullable(groups.get(name)).filter(kind::isInstance).map(kind::cast);
    }

    <T> Stream<T> all(Class<T> kind) {
        return groups.values().stream().filter(kind::isInstance).map(kind::cast);
    }

    void put(String name, Members group) {
        groups.put(name, group);
    }

    Set<String> memberIds(String name) {
        return find(name, Members.class).map(Members::memberIds).orElse(Set.of());
    }

    /** The groups that have members, or have promised a place. */
    Set<String> groupNames() {
        return groups.keySet();
    }

    /** The groups that have members or offsets. */
    Set<String> names(OffsetTable table) {
        Set<String> names = new TreeSet<>(table.groups());
        groups.keySet().stream().filter(name -> !memberIds(name).isEmpty()).forEach(names::add);
        return names;
    }

    void checkRoom(Members group) throws RequestException {
        OffsetTable.checkLimit(
                group.places() < MAX_MEMBERS_PER_GROUP, "a group has at most " + MAX_MEMBERS_PER_GROUP + " members");
        OffsetTable.checkLimit(
                groups.values().stream().mapToInt(Members::places).sum() < MAX_MEMBERS,
                "all groups together have at most " + MAX_MEMBERS + " members");
    }

    void tick() {
        List.copyOf(groups.values()).forEach(Members::tick);
        groups.values().removeIf(group -> group.places() == 0);
    }

    void abandon(Exception cause) {
        List.copyOf(groups.values()).forEach(group -> group.abandon(cause));
    }
}
