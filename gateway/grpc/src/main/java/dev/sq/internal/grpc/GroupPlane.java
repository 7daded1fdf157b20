package dev.sq.internal.grpc;

import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.GroupHeartbeatResponse;
import dev.sq.proto.v1.GroupServiceGrpc;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.JoinGroupResponse;
import dev.sq.proto.v1.LeaveGroupRequest;
import dev.sq.proto.v1.LeaveGroupResponse;
import io.grpc.stub.StreamObserver;

/** Membership of consumer groups. */
final class GroupPlane extends GroupServiceGrpc.GroupServiceImplBase {
    private final BrokerCalls broker;

    GroupPlane(BrokerCalls broker) {
        this.broker = broker;
    }

    @Override
    public void joinGroup(JoinGroupRequest request, StreamObserver<JoinGroupResponse> response) {
        GroupScope scope = TokenCheck.caller().groupScope();
        broker.answer(response, ready -> ready.groups().join(request, scope));
    }

    @Override
    public void groupHeartbeat(GroupHeartbeatRequest request, StreamObserver<GroupHeartbeatResponse> response) {
        broker.answer(response, ready -> ready.groups().heartbeat(request));
    }

    @Override
    public void leaveGroup(LeaveGroupRequest request, StreamObserver<LeaveGroupResponse> response) {
        broker.answer(response, ready -> ready.groups().leave(request));
    }
}
