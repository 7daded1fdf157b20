package dev.sq.internal.grpc;

import static dev.sq.internal.access.Resource.GROUP;
import static dev.sq.internal.access.Resource.REGISTRY;
import static dev.sq.internal.access.Resource.TOPIC;
import static dev.sq.internal.access.Right.ADMIN;
import static dev.sq.internal.access.Right.READ;
import static dev.sq.internal.access.Right.WRITE;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Denied;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.CreateConsumerGroupRequest;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteConsumerGroupRequest;
import dev.sq.proto.v1.DeleteEntryRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.GetEntryRequest;
import dev.sq.proto.v1.GetStatusRequest;
import dev.sq.proto.v1.GrantLeaseRequest;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.LeaveGroupRequest;
import dev.sq.proto.v1.ListConsumerGroupsRequest;
import dev.sq.proto.v1.ListEntriesRequest;
import dev.sq.proto.v1.ListTopicsRequest;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RenewLeaseRequest;
import dev.sq.proto.v1.ResetConsumerGroupRequest;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.RevokeLeaseRequest;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.proto.v1.WatchEntriesRequest;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.reflection.v1.ServerReflectionRequest;
import java.util.List;

/** The right that each request needs. One that is not listed is for admins. */
final class Rights {
    private static final List<String> USED_BY_SQ = List.of("_sq.journal.", "_sq.lake.");

    private Rights() {}

    /** Also counts the request against its token's rate. For a handler, on the thread on which it is called. */
    static void check(Caller caller, Object request) throws RequestException {
        try {
            if (TokenCheck.kind().isSq(request)) {
                caller.requireAdmin();
            } else {
                require(caller, request);
            }
            caller.requireTurn();
        } catch (Denied denied) {
            throw Statuses.refusal(denied);
        }
    }

    private static void require(Caller caller, Object request) {
        switch (request) {
            case Publication publish -> caller.require(WRITE, TOPIC, publish.topic());
            case PublishDecoder.UncheckedBatch publish -> caller.require(WRITE, TOPIC, publish.topic());
            case ResolveTopicRequest resolve
            when resolve.getCreate() -> caller.require(WRITE, TOPIC, resolve.getTopic());
            case ResolveTopicRequest resolve -> caller.requireSight(TOPIC, resolve.getTopic());
            case DescribeTopicRequest describe -> caller.requireSight(TOPIC, describe.getName());
            case CreateTopicRequest create -> caller.require(ADMIN, TOPIC, create.getName());
            case UpdateTopicRequest update -> caller.require(ADMIN, TOPIC, update.getName());
            case DeleteTopicRequest delete when isLeftOver(delete.getName()) -> caller.requireAdmin();
            case DeleteTopicRequest delete -> caller.require(ADMIN, TOPIC, delete.getName());
            // It changes only partitions that nobody can use, and SQ's own topics have no other way back.
            case RestoreTopicRequest restore
            when restore.getName().startsWith(Protocol.INTERNAL_TOPICS) -> caller.requireAdmin();
            case RestoreTopicRequest restore -> caller.require(ADMIN, TOPIC, restore.getName());
            case SubscribeRequest subscribe -> {
                caller.require(READ, TOPIC, subscribe.getTopic());
                if (!subscribe.getConsumerGroup().isEmpty()) {
                    caller.requireSight(GROUP, subscribe.getConsumerGroup());
                }
            }
            case AckRequest ack -> {
                caller.require(WRITE, GROUP, ack.getConsumerGroup());
                caller.require(READ, TOPIC, ack.getTopic());
            }
            case JoinGroupRequest join -> {
                caller.require(WRITE, GROUP, join.getConsumerGroup());
                join.getTopicsList().forEach(topic -> caller.require(READ, TOPIC, topic));
            }
            case GroupHeartbeatRequest heartbeat -> caller.require(WRITE, GROUP, heartbeat.getConsumerGroup());
            case LeaveGroupRequest leave -> caller.require(WRITE, GROUP, leave.getConsumerGroup());
            case CreateConsumerGroupRequest create -> caller.require(WRITE, GROUP, create.getName());
            case DescribeConsumerGroupRequest describe -> caller.requireSight(GROUP, describe.getName());
            // SQ has no groups, so this is one that SQ 0.1.0 let an application create.
            case DeleteConsumerGroupRequest delete when GROUP.isReserved(delete.getName()) -> caller.requireAdmin();
            case DeleteConsumerGroupRequest delete -> caller.require(ADMIN, GROUP, delete.getName());
            case ResetConsumerGroupRequest reset -> {
                caller.require(ADMIN, GROUP, reset.getName());
                caller.require(READ, TOPIC, reset.getTopic());
            }
            case GetEntryRequest get -> caller.require(READ, REGISTRY, get.getKey());
            case PutEntryRequest put -> caller.require(WRITE, REGISTRY, put.getKey());
            case DeleteEntryRequest delete -> caller.require(WRITE, REGISTRY, delete.getKey());
            case ListEntriesRequest list -> caller.requireSome(READ, REGISTRY, list.getPrefix());
            case WatchEntriesRequest watch -> caller.requireSome(READ, REGISTRY, watch.getPrefix());
            case GrantLeaseRequest _, RenewLeaseRequest _, RevokeLeaseRequest _ ->
                caller.requireSome(WRITE, REGISTRY, "");
            case ListTopicsRequest _, ListConsumerGroupsRequest _, GetStatusRequest _ -> caller.requireValid();
            case ServerReflectionRequest _, io.grpc.reflection.v1alpha.ServerReflectionRequest _ ->
                caller.requireValid();
            case HealthCheckRequest _ -> {}
            default -> caller.requireAdmin();
        }
    }

    /** Whether a topic has a reserved name that SQ has no use for, as SQ 0.1.0 let an admin's applications create. */
    private static boolean isLeftOver(String topic) {
        return TOPIC.isReserved(topic) && USED_BY_SQ.stream().noneMatch(topic::startsWith);
    }
}
