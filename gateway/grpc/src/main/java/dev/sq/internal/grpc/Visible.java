package dev.sq.internal.grpc;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.cluster.base.Feed;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.ListConsumerGroupsResponse;
import dev.sq.proto.v1.ListEntriesResponse;
import dev.sq.proto.v1.ListTopicsResponse;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.WatchEntriesResponse;
import java.util.List;
import java.util.function.Predicate;

/** Cuts answers down to what their caller may see. */
record Visible(Caller caller) {
    ListTopicsResponse topics(ListTopicsResponse all) {
        return ListTopicsResponse.newBuilder()
                .addAllTopics(only(all.getTopicsList(), topic -> caller.maySee(Resource.TOPIC, topic.getName())))
                .build();
    }

    GetStatusResponse status(GetStatusResponse all) {
        return all.toBuilder()
                .clearStalledJobs()
                .addAllStalledJobs(only(
                        all.getStalledJobsList(),
                        job -> job.getTopic().isEmpty() || caller.maySee(Resource.TOPIC, job.getTopic())))
                .build();
    }

    RestoreTopicResponse restored(RestoreTopicResponse all) {
        return all.toBuilder()
                .clearRewoundOffsets()
                .addAllRewoundOffsets(
                        only(all.getRewoundOffsetsList(), each -> caller.maySee(Resource.GROUP, each.getGroup())))
                .build();
    }

    ListConsumerGroupsResponse groups(ListConsumerGroupsResponse all) {
        return ListConsumerGroupsResponse.newBuilder()
                .addAllNames(only(all.getNamesList(), name -> caller.maySee(Resource.GROUP, name)))
                .build();
    }

    DescribeConsumerGroupResponse group(DescribeConsumerGroupResponse all) {
        return all.toBuilder()
                .clearPartitions()
                .addAllPartitions(only(all.getPartitionsList(), each -> caller.maySee(Resource.TOPIC, each.getTopic())))
                .build();
    }

    ListEntriesResponse entries(ListEntriesResponse all) {
        return ListEntriesResponse.newBuilder()
                .addAllEntries(only(all.getEntriesList(), entry -> mayRead(entry.getKey())))
                .build();
    }

    /** After the first answer, a change to hidden keys alone gives none. */
    Feed<WatchEntriesResponse> changes(Feed<WatchEntriesResponse> all) {
        return new Feed<>() {
            private WatchEntriesResponse shown = WatchEntriesResponse.getDefaultInstance();
            private boolean hasBegun;

            @Override
            public Promise<WatchEntriesResponse> next() {
                return Promise.repeat(() -> all.next().map(this::isNoNews)).map(_ -> shown);
            }

            private boolean isNoNews(WatchEntriesResponse changes) {
                shown = WatchEntriesResponse.newBuilder()
                        .addAllPut(only(changes.getPutList(), entry -> mayRead(entry.getKey())))
                        .addAllDeletedKeys(only(changes.getDeletedKeysList(), key -> mayRead(key)))
                        .build();
                boolean isNoNews = hasBegun && shown.getSerializedSize() == 0;
                hasBegun = true;
                return isNoNews;
            }

            @Override
            public void close() {
                all.close();
            }
        };
    }

    private boolean mayRead(String key) {
        return caller.may(Right.READ, Resource.REGISTRY, key);
    }

    private static <T> List<T> only(List<T> all, Predicate<T> isVisible) {
        return all.stream().filter(isVisible).toList();
    }
}
