package dev.sq.internal.coordinator.groups;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FENCED;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Promise;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * The members of one group. It is either stable, with each partition owned by one member, or rebalancing, when the
 * owners stay as they were, so that they can commit, until all have joined again or timed out.
 */
final class Group implements Roster.Members {
    private static final System.Logger LOG = System.getLogger(Group.class.getName());

    /** What a member gets when a generation begins. */
    record Share(int generation, List<PartitionId> partitions) {}

    private static final class Participant {
        Set<String> topics = Set.of();
        long sessionMillis;
        long rebalanceMillis;
        long heardMillis;
        Promise<Share> joining = Promise.of(new Share(0, List.of()));
        Promise<Boolean> heartbeat = Promise.of(false);
    }

    private final NodeContext node;
    private final String name;
    private final SortedMap<String, Participant> members = new TreeMap<>();
    private SortedMap<PartitionId, String> owners = new TreeMap<>();
    private int generation;
    private boolean rebalancing;
    private long rebalanceStartMillis;

    Group(NodeContext node, String name) {
        this.node = node;
        this.name = name;
    }

    Promise<Share> join(String memberId, Set<String> topics, Duration session, Duration rebalance) {
        Participant member = members.computeIfAbsent(memberId, _ -> new Participant());
        member.topics = topics;
        member.sessionMillis = session.toMillis();
        member.rebalanceMillis = rebalance.toMillis();
        member.joining.fail(fenced(memberId, "has joined again"));
        Promise<Share> joining = new Promise<>();
        member.joining = joining;
        rebalance();
        return joining;
    }

    /** Gives true as soon as the group is rebalancing, and otherwise false after a while. */
    Promise<Boolean> heartbeat(String memberId, int memberGeneration, long waitMillis) throws RequestException {
        Participant member = current(memberId, memberGeneration);
        member.heardMillis = node.now();
        member.heartbeat.succeed(rebalancing);
        if (rebalancing) {
            return Promise.of(true);
        }
        Promise<Boolean> answer = new Promise<>();
        member.heartbeat = answer;
        Duration wait = Duration.ofMillis(Math.clamp(waitMillis, 0, member.sessionMillis / 3));
        answer.whenDone(node.io().loop().schedule(wait, () -> answer.succeed(false))::cancel);
        return answer;
    }

    void leave(String memberId) {
        remove(memberId, "has left");
    }

    /** Refuses a commit unless its sender owns the partition, or nobody does and the sender claims to be no member. */
    void checkMayCommit(String memberId, int memberGeneration, PartitionId partition) throws RequestException {
        if (!memberId.isEmpty()) {
            current(memberId, memberGeneration);
        }
        if (!memberId.equals(ownerOf(partition))) {
            throw new RequestException(
                    ERROR_REASON_FENCED, "in the group " + name + ", " + partition + " is not the caller's to commit");
        }
    }

    @Override
    public void tick() {
        if (!rebalancing
                && topics().stream().mapToInt(TopicState::getPartitionsCount).sum() > owners.size()) {
            rebalance();
        }
        for (Map.Entry<String, Participant> entry : new TreeMap<>(members).entrySet()) {
            Participant member = entry.getValue();
            if (!member.joining.isDone()) {
                continue;
            }
            if (node.now() - member.heardMillis > member.sessionMillis) {
                LOG.log(Level.INFO, "removing the silent member " + entry.getKey() + " from the group " + name);
                remove(entry.getKey(), "was silent for too long");
            } else if (rebalancing && node.now() - rebalanceStartMillis > member.rebalanceMillis) {
                LOG.log(
                        Level.INFO,
                        "removing the member " + entry.getKey() + ", which did not join again, from the group " + name);
                remove(entry.getKey(), "did not join again in time");
            }
        }
    }

    @Override
    public void removeAll() {
        List.copyOf(members.keySet()).forEach(id -> remove(id, "must join again, since a topic was restored"));
    }

    @Override
    public void abandon(Exception cause) {
        members.values().forEach(member -> {
            member.joining.fail(cause);
            member.heartbeat.fail(cause);
        });
    }

    @Override
    public Set<String> memberIds() {
        return members.keySet();
    }

    /** Empty if nobody owns it. */
    String ownerOf(PartitionId partition) {
        String owner = owners.getOrDefault(partition, "");
        return members.containsKey(owner) ? owner : "";
    }

    List<TopicState> topics() {
        return members.values().stream()
                .flatMap(member -> member.topics.stream())
                .sorted()
                .distinct()
                .flatMap(topic -> node.metadata().current().topic(topic).stream())
                .toList();
    }

    private void remove(String memberId, String why) {
        Participant member = members.remove(memberId);
        if (member != null) {
            member.joining.fail(fenced(memberId, why));
            member.heartbeat.fail(fenced(memberId, why));
            rebalance();
        }
    }

    private void rebalance() {
        if (!rebalancing) {
            rebalancing = true;
            rebalanceStartMillis = node.now();
            List.copyOf(members.values()).forEach(member -> member.heartbeat.succeed(true));
        }
        if (members.values().stream().noneMatch(member -> member.joining.isDone())) {
            beginGeneration();
        }
    }

    private void beginGeneration() {
        rebalancing = false;
        generation++;
        SortedMap<String, Set<String>> subscriptions = new TreeMap<>();
        members.forEach((id, member) -> subscriptions.put(id, member.topics));
        owners = StickyAssignor.assign(subscriptions, topics(), owners);
        Map<String, List<PartitionId>> shares = new HashMap<>();
        owners.forEach((partition, owner) ->
                shares.computeIfAbsent(owner, _ -> new ArrayList<>()).add(partition));
        new TreeMap<>(members).forEach((id, member) -> {
            member.heardMillis = node.now();
            member.joining.succeed(new Share(generation, shares.getOrDefault(id, List.of())));
        });
    }

    private Participant current(String memberId, int memberGeneration) throws RequestException {
        Participant member = members.get(memberId);
        if (member == null) {
            throw fenced(memberId, "is not a member any more");
        }
        if (memberGeneration != generation) {
            throw fenced(memberId, "is in generation " + memberGeneration + ", and the group in " + generation);
        }
        return member;
    }

    private RequestException fenced(String memberId, String why) {
        return new RequestException(ERROR_REASON_FENCED, "in the group " + name + ", " + memberId + " " + why);
    }
}
