package dev.sq.internal.coordinator.groups;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.internal.cluster.proto.OffsetRecord;
import dev.sq.internal.coordinator.log.Commit;
import dev.sq.internal.coordinator.log.OffsetLog;
import dev.sq.internal.coordinator.log.OffsetTable;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongSupplier;
import java.util.stream.Stream;

/** Holds the groups that one token may write to half of each limit that all groups share. What takes no more room always passes. */
final class GroupQuotas {
    /** What a write adds. */
    private record Growth(String group, long offsets, long noteChars) {}

    private final NodeContext node;
    private final OffsetLog log;
    private final Roster roster;

    /** Of the writes that the table does not show yet. */
    private final List<Growth> pending = new ArrayList<>();

    GroupQuotas(NodeContext node, OffsetLog log, Roster roster) {
        this.node = node;
        this.log = log;
        this.roster = roster;
    }

    /** Writes offsets, if the token and the cluster have room for them. */
    Promise<Done> write(GroupScope scope, OffsetRecord record) throws RequestException {
        Map<Integer, Commit> present = log.table().commits(record.getGroup(), record.getTopic(), record.getTopicId());
        Growth growth = new Growth(
                record.getGroup(),
                record.getOffsetsList().stream()
                        .filter(each -> !present.containsKey(each.getPartition()))
                        .count(),
                Math.max(0, log.table().noteGrowth(record)));
        checkGroup(scope, record.getGroup());
        check(
                scope,
                growth.offsets(),
                OffsetTable.MAX_OFFSETS,
                "offsets",
                () -> commitsIn(scope).mapToLong(Map::size).sum()
                        + pendingIn(scope).mapToLong(Growth::offsets).sum());
        check(
                scope,
                growth.noteChars(),
                OffsetTable.MAX_NOTE_CHARS,
                "characters of metadata",
                () -> commitsIn(scope)
                                .flatMap(commits -> commits.values().stream())
                                .mapToLong(commit -> commit.note().length())
                                .sum()
                        + pendingIn(scope).mapToLong(Growth::noteChars).sum());
        Promise<Done> written = log.writeOffsets(record);
        pending.add(growth);
        written.whenDone(() -> pending.remove(growth));
        return written;
    }

    void checkNewMember(GroupScope scope, String group) throws RequestException {
        checkGroup(scope, group);
        check(
                scope,
                1,
                Roster.MAX_MEMBERS,
                "members",
                () -> membersIn(scope, Roster.Members.class)
                        .mapToLong(Roster.Members::places)
                        .sum());
    }

    void checkMemberBytes(GroupScope scope, long moreBytes) throws RequestException {
        check(
                scope,
                moreBytes,
                ClassicGroups.MAX_MEMBER_BYTES,
                "bytes of subscriptions and assignments",
                () -> membersIn(scope, ClassicGroup.class)
                        .mapToLong(ClassicGroup::sizeBytes)
                        .sum());
    }

    private void checkGroup(GroupScope scope, String group) throws RequestException {
        check(scope, log.table().groups().contains(group) ? 0 : 1, OffsetTable.MAX_GROUPS, "groups", () -> {
            Set<String> unstored = new HashSet<>(roster.groupNames());
            pending.forEach(each -> unstored.add(each.group()));
            unstored.removeIf(name -> name.equals(group) || log.table().groups().contains(name));
            return Stream.concat(log.table().groups().stream(), unstored.stream())
                    .filter(name -> covers(scope, name))
                    .count();
        });
    }

    private static void check(GroupScope scope, long added, long limit, String unit, LongSupplier used)
            throws RequestException {
        if (added > 0 && !scope.getToken().isEmpty()) {
            OffsetTable.checkLimit(
                    used.getAsLong() + added <= limit / 2,
                    "the token " + scope.getToken() + " may have " + limit / 2 + " " + unit
                            + ", counting every group that it may write; delete a group, or stop a consumer");
        }
    }

    private Stream<Map<Integer, Commit>> commitsIn(GroupScope scope) {
        OffsetTable table = log.table();
        return table.groups().stream()
                .filter(name -> covers(scope, name))
                .flatMap(name -> table.topics(name, node.metadata().current())
                        .map(topic -> table.commits(name, topic.getName(), topic.getId())));
    }

    private Stream<Growth> pendingIn(GroupScope scope) {
        return pending.stream().filter(each -> covers(scope, each.group()));
    }

    private <T> Stream<T> membersIn(GroupScope scope, Class<T> kind) {
        return roster.groupNames().stream()
                .filter(name -> covers(scope, name))
                .flatMap(name -> roster.find(name, kind).stream());
    }

    private static boolean covers(GroupScope scope, String group) {
        for (String prefix : scope.getPrefixesList()) {
            if (group.startsWith(prefix)) {
                return true;
            }
        }
        return scope.getNamesList().contains(group);
    }
}
