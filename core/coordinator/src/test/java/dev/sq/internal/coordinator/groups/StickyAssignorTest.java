package dev.sq.internal.coordinator.groups;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.TopicState;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class StickyAssignorTest {
    private static TopicState topic(String name, int partitions) {
        return TopicState.newBuilder()
                .setName(name)
                .setId(name.hashCode())
                .addAllPartitions(Collections.nCopies(partitions, PartitionState.getDefaultInstance()))
                .build();
    }

    private static SortedMap<String, Set<String>> readersOfA(int count) {
        SortedMap<String, Set<String>> members = new TreeMap<>();
        IntStream.range(0, count).forEach(number -> members.put("member-" + number, Set.of("a")));
        return members;
    }

    private static Collection<Long> shares(Map<PartitionId, String> owners) {
        return owners.values().stream()
                .collect(Collectors.groupingBy(owner -> owner, Collectors.counting()))
                .values();
    }

    @Test
    void aNewMemberTakesItsShareAndNothingElseMoves() {
        List<TopicState> topics = List.of(topic("a", 10_000));
        SortedMap<PartitionId, String> before = new TreeMap<>();
        for (int members = 1; members <= 7; members++) {
            Map<PartitionId, String> earlier = before;
            SortedMap<PartitionId, String> after = StickyAssignor.assign(readersOfA(members), topics, earlier);

            assertThat(Collections.max(shares(after)) - Collections.min(shares(after)))
                    .isLessThanOrEqualTo(1);
            assertThat(after.entrySet().stream()
                            .filter(owned -> !owned.getValue().equals(earlier.get(owned.getKey())))
                            .map(Map.Entry::getValue)
                            .distinct())
                    .containsExactly("member-" + (members - 1));
            before = after;
        }
    }

    @Test
    void aMemberGetsOnlyTopicsThatItReads() {
        SortedMap<String, Set<String>> members = new TreeMap<>(Map.of("both", Set.of("a", "b"), "only-a", Set.of("a")));

        SortedMap<PartitionId, String> owners =
                StickyAssignor.assign(members, List.of(topic("a", 4), topic("b", 4)), Map.of());

        assertThat(owners)
                .allSatisfy((partition, owner) ->
                        assertThat(owner).isEqualTo(partition.topic().equals("a") ? "only-a" : "both"));
    }
}
