package dev.sq.internal.http;

import static dev.sq.internal.access.Resource.GROUP;
import static dev.sq.internal.access.Resource.TOPIC;
import static dev.sq.internal.http.Route.Right.TOKEN;

import dev.sq.client.Admin;
import dev.sq.internal.access.Caller;
import dev.sq.internal.client.ClusterLink;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import dev.sq.proto.v1.GroupPartition;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Consumer groups with their lag. A group's name may hold a slash, so no path has one; a prefix finds it. */
record GroupRoutes(ClusterLink link) {
    record Groups(List<Group> groups, @Nullable String next) {}

    record Group(String name, int members, @Nullable Long lag, List<Partition> partitions) {}

    record Partition(
            String topic,
            int partition,
            @Nullable Long committedOffset,
            @Nullable Long latestOffset,
            @Nullable Long lag,
            @Nullable String member) {}

    Stream<Route> all() {
        return Stream.of(new Route("GET", "/v1/groups", TOKEN, this::list));
    }

    private void list(HttpCall call) throws IOException {
        Admin admin = link.cluster().admin();
        Caller caller = call.caller();
        Listing<String> names =
                Listing.of(call, admin.listGroups().stream().filter(name -> caller.maySee(GROUP, name)), name -> name);
        Json.reply(
                call,
                200,
                new Groups(names.describe(name -> groupOf(name, admin.describeGroup(name), caller)), names.next()));
    }

    private static Group groupOf(String name, DescribeConsumerGroupResponse group, Caller caller) {
        List<GroupPartition> visible = group.getPartitionsList().stream()
                .filter(each -> caller.maySee(TOPIC, each.getTopic()))
                .toList();
        boolean isKnown = visible.stream().allMatch(each -> each.getLatestOffset() >= 0);
        return new Group(
                name,
                group.getMemberIdsCount(),
                isKnown ? visible.stream().mapToLong(GroupPartition::getLag).sum() : null,
                visible.stream().map(GroupRoutes::partitionOf).toList());
    }

    private static Partition partitionOf(GroupPartition each) {
        boolean isKnown = each.getLatestOffset() >= 0;
        return new Partition(
                each.getTopic(),
                each.getPartition(),
                each.hasCommittedOffset() ? each.getCommittedOffset() : null,
                isKnown ? each.getLatestOffset() : null,
                isKnown ? each.getLag() : null,
                Json.orNull(each.getMemberId()));
    }
}
