package dev.sq.internal.grpc;

import dev.sq.internal.access.Caller;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.proto.v1.ControlPlaneServiceGrpc;
import dev.sq.proto.v1.CreateConsumerGroupRequest;
import dev.sq.proto.v1.CreateConsumerGroupResponse;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.CreateTopicResponse;
import dev.sq.proto.v1.DeleteConsumerGroupRequest;
import dev.sq.proto.v1.DeleteConsumerGroupResponse;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.DeleteTopicResponse;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.DescribeConsumerGroupResponse;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.ListConsumerGroupsRequest;
import dev.sq.proto.v1.ListConsumerGroupsResponse;
import dev.sq.proto.v1.ListTopicsRequest;
import dev.sq.proto.v1.ListTopicsResponse;
import dev.sq.proto.v1.RemoveNodeRequest;
import dev.sq.proto.v1.RemoveNodeResponse;
import dev.sq.proto.v1.ResetConsumerGroupRequest;
import dev.sq.proto.v1.ResetConsumerGroupResponse;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.proto.v1.UpdateTopicResponse;
import io.grpc.stub.StreamObserver;

/** Managing topics, groups and nodes. */
final class ControlPlane extends ControlPlaneServiceGrpc.ControlPlaneServiceImplBase {
    private final BrokerCalls broker;

    ControlPlane(BrokerCalls broker) {
        this.broker = broker;
    }

    @Override
    public void createTopic(CreateTopicRequest request, StreamObserver<CreateTopicResponse> response) {
        Caller caller = TokenCheck.caller();
        broker.answer(
                response,
                ready -> PartitionQuotas.allowing(
                                ready, caller, request.getName(), Math.max(1, request.getPartitions()))
                        .topics()
                        .create(request));
    }

    @Override
    public void updateTopic(UpdateTopicRequest request, StreamObserver<UpdateTopicResponse> response) {
        Caller caller = TokenCheck.caller();
        broker.answer(
                response,
                ready -> PartitionQuotas.allowing(ready, caller, request.getName(), request.getPartitions())
                        .topics()
                        .update(request));
    }

    @Override
    public void deleteTopic(DeleteTopicRequest request, StreamObserver<DeleteTopicResponse> response) {
        boolean isUnnamed = TokenCheck.kind() == ClientKind.UNNAMED;
        broker.answer(
                response,
                ready -> isUnnamed
                        ? ready.cluster().latest().then(latest -> {
                            UnnamedWorkers.requireUnused(request.getName(), latest);
                            return ready.topics().delete(request);
                        })
                        : ready.topics().delete(request));
    }

    @Override
    public void restoreTopic(RestoreTopicRequest request, StreamObserver<RestoreTopicResponse> response) {
        Visible visible = new Visible(TokenCheck.caller());
        broker.answer(response, ready -> ready.restores().restore(request).map(visible::restored));
    }

    @Override
    public void listTopics(ListTopicsRequest request, StreamObserver<ListTopicsResponse> response) {
        Visible visible = new Visible(TokenCheck.caller());
        broker.answer(response, ready -> ready.topics().list().map(visible::topics));
    }

    @Override
    public void describeTopic(DescribeTopicRequest request, StreamObserver<DescribeTopicResponse> response) {
        broker.answer(response, ready -> ready.topics().describe(request));
    }

    @Override
    public void createConsumerGroup(
            CreateConsumerGroupRequest request, StreamObserver<CreateConsumerGroupResponse> response) {
        GroupScope scope = TokenCheck.caller().groupScope();
        broker.answer(response, ready -> ready.groups().create(request, scope));
    }

    @Override
    public void deleteConsumerGroup(
            DeleteConsumerGroupRequest request, StreamObserver<DeleteConsumerGroupResponse> response) {
        broker.answer(response, ready -> ready.groups().delete(request));
    }

    @Override
    public void listConsumerGroups(
            ListConsumerGroupsRequest request, StreamObserver<ListConsumerGroupsResponse> response) {
        Visible visible = new Visible(TokenCheck.caller());
        broker.answer(response, ready -> ready.groups().list().map(visible::groups));
    }

    @Override
    public void describeConsumerGroup(
            DescribeConsumerGroupRequest request, StreamObserver<DescribeConsumerGroupResponse> response) {
        Visible visible = new Visible(TokenCheck.caller());
        broker.answer(response, ready -> ready.groups().describe(request).map(visible::group));
    }

    @Override
    public void resetConsumerGroup(
            ResetConsumerGroupRequest request, StreamObserver<ResetConsumerGroupResponse> response) {
        GroupScope scope = TokenCheck.caller().groupScope();
        broker.answer(response, ready -> ready.groups().reset(request, scope));
    }

    @Override
    public void removeNode(RemoveNodeRequest request, StreamObserver<RemoveNodeResponse> response) {
        broker.answer(response, ready -> ready.nodes().remove(request));
    }
}
