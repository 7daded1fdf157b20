package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.RawClient.fails;
import static io.grpc.Status.Code.ALREADY_EXISTS;
import static io.grpc.Status.Code.FAILED_PRECONDITION;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OUT_OF_RANGE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.proto.v1.AssignedPartition;
import dev.sq.proto.v1.CreateConsumerGroupRequest;
import dev.sq.proto.v1.DeleteConsumerGroupRequest;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.GroupPartition;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.JoinGroupResponse;
import dev.sq.proto.v1.LeaveGroupRequest;
import dev.sq.proto.v1.ListConsumerGroupsRequest;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.ResetConsumerGroupRequest;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class GroupApiTest extends GrpcTest {
    @BeforeEach
    void createFourPartitions() {
        client.create(topic, 4);
        client.data.publish(
                RawClient.batch(topic, numbers(0, 10)).setPartition(0).build());
    }

    private JoinGroupRequest.Builder joining(String member) {
        return JoinGroupRequest.newBuilder()
                .setConsumerGroup(group)
                .setMemberId(member)
                .addTopics(topic);
    }

    private JoinGroupResponse join(JoinGroupRequest.Builder request) {
        return client.groups.joinGroup(request.build());
    }

    private boolean isRebalancing(String member, int generation) {
        return client.groups
                .groupHeartbeat(GroupHeartbeatRequest.newBuilder()
                        .setConsumerGroup(group)
                        .setMemberId(member)
                        .setGeneration(generation)
                        .setWaitMs(1000)
                        .build())
                .getRebalancing();
    }

    private static List<Integer> partitions(JoinGroupResponse joined) {
        return joined.getAssignments(0).getPartitionsList().stream()
                .map(AssignedPartition::getPartition)
                .toList();
    }

    private void reset(long offset) {
        client.control.resetConsumerGroup(ResetConsumerGroupRequest.newBuilder()
                .setName(group)
                .setTopic(topic)
                .setPartition(0)
                .setTo(Position.newBuilder().setOffset(offset))
                .build());
    }

    @Test
    void onlyAResetMovesAnOffsetBack() {
        client.data.ack(ack(7).build());
        client.data.ack(ack(3).build());
        assertThat(offsets().getFirst())
                .extracting(GroupPartition::getCommittedOffset, GroupPartition::getLag)
                .containsExactly(7L, 3L);

        reset(2);

        assertThat(offsets().getFirst().getCommittedOffset()).isEqualTo(2);
        fails(OUT_OF_RANGE, () -> client.data.ack(ack(11).build()));
        fails(OUT_OF_RANGE, () -> reset(11));
    }

    @Test
    void aGroupIsCreatedListedAndDeleted() {
        CreateConsumerGroupRequest create =
                CreateConsumerGroupRequest.newBuilder().setName(group).build();
        client.control.createConsumerGroup(create);

        fails(ALREADY_EXISTS, () -> client.control.createConsumerGroup(create));
        assertThat(client.control
                        .listConsumerGroups(ListConsumerGroupsRequest.getDefaultInstance())
                        .getNamesList())
                .contains(group);
        client.control.deleteConsumerGroup(
                DeleteConsumerGroupRequest.newBuilder().setName(group).build());
        fails(NOT_FOUND, this::offsets);
        fails(
                INVALID_ARGUMENT,
                () -> client.data.ack(ack(1).setConsumerGroup("").build()));
    }

    @Test
    void membersShareThePartitionsAndTakeThemBackWhenOneLeaves() {
        JoinGroupResponse alone = join(joining("a"));
        assertThat(partitions(alone)).containsExactly(0, 1, 2, 3);

        CompletableFuture<JoinGroupResponse> second = CompletableFuture.supplyAsync(() -> join(joining("b")));
        await().until(() -> isRebalancing("a", alone.getGeneration()));
        client.data.ack(
                ack(4).setMemberId("a").setGeneration(alone.getGeneration()).build());
        JoinGroupResponse first = join(joining("a"));

        assertThat(partitions(first)).containsExactly(2, 3);
        assertThat(partitions(second.join())).containsExactly(0, 1);
        assertThat(second.join().getAssignments(0).getPartitions(0).getCommittedOffset())
                .isEqualTo(4);
        fails(
                FAILED_PRECONDITION,
                () -> client.data.ack(ack(9).setMemberId("a")
                        .setGeneration(alone.getGeneration())
                        .build()));
        fails(
                FAILED_PRECONDITION,
                () -> client.data.ack(ack(9).setMemberId("a")
                        .setGeneration(first.getGeneration())
                        .build()));

        client.groups.leaveGroup(LeaveGroupRequest.newBuilder()
                .setConsumerGroup(group)
                .setMemberId("b")
                .build());
        assertThat(isRebalancing("a", first.getGeneration())).isTrue();
        assertThat(partitions(join(joining("a")))).hasSize(4);
    }

    @Test
    void aSilentMemberLosesItsPartitionsAndItsCommitIsFenced() {
        JoinGroupResponse silent = join(joining("silent").setSessionTimeoutMs(200));

        assertThat(partitions(join(joining("awake")))).hasSize(4);

        fails(
                FAILED_PRECONDITION,
                () -> client.data.ack(ack(9).setMemberId("silent")
                        .setGeneration(silent.getGeneration())
                        .build()));
        assertThat(offsets().getFirst().hasCommittedOffset()).isFalse();
    }

    @Test
    void aMemberThatBeatsButNeverJoinsAgainIsRemoved() {
        JoinGroupResponse stuck =
                join(joining("stuck").setSessionTimeoutMs(600_000).setRebalanceTimeoutMs(200));

        assertThat(partitions(join(joining("other")))).hasSize(4);

        fails(FAILED_PRECONDITION, () -> isRebalancing("stuck", stuck.getGeneration()));
    }

    @Test
    void outsidersCannotChangeAnActiveGroup() {
        join(joining("member"));

        fails(FAILED_PRECONDITION, () -> client.data.ack(ack(1).build()));
        assertThat(fails(FAILED_PRECONDITION, () -> reset(1))).contains("stop its consumers");
    }
}
