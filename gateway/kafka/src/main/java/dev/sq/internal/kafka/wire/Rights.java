package dev.sq.internal.kafka.wire;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FORBIDDEN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.access.Denied;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Records;
import org.apache.kafka.common.protocol.Errors;

/** What a connection's token allows, with Kafka's errors for what it does not. */
public record Rights(dev.sq.internal.access.Caller holder) {
    public void topic(Right right, String name) throws Refusal {
        check(Errors.TOPIC_AUTHORIZATION_FAILED, () -> holder.require(right, Resource.TOPIC, name));
    }

    public void topicInSight(String name) throws Refusal {
        check(Errors.TOPIC_AUTHORIZATION_FAILED, () -> holder.requireSight(Resource.TOPIC, name));
    }

    public void group(Right right, String name) throws Refusal {
        check(Errors.GROUP_AUTHORIZATION_FAILED, () -> holder.require(right, Resource.GROUP, name));
    }

    public void groupInSight(String name) throws Refusal {
        check(Errors.GROUP_AUTHORIZATION_FAILED, () -> holder.requireSight(Resource.GROUP, name));
    }

    public void anyTopicToWrite() throws Refusal {
        check(Errors.CLUSTER_AUTHORIZATION_FAILED, () -> holder.requireSome(Right.WRITE, Resource.TOPIC, ""));
    }

    /** Refuses unless the token's quota lets the topic have at least so many partitions. */
    public void partitions(Broker broker, String topic, int wanted) throws Refusal {
        check(
                Errors.POLICY_VIOLATION,
                () -> holder.requirePartitions(
                        broker.topics().missingPartitions(topic, wanted), broker.topics()::countPartitions));
    }

    /** If so, records that were read from the topic need not be looked at. */
    public boolean seesAllOf(String topic, Records records) {
        return !new DeadLetterFilter(holder, topic).isNeededFor(records);
    }

    /** Returns what the token may see of records that were read from a topic. */
    public Records shown(String topic, Records records, Decompressor decompressor) throws RequestException {
        try {
            return new DeadLetterFilter(holder, topic).apply(records, decompressor);
        } catch (Denied denied) {
            throw new RequestException(
                    isPassing(denied) ? ERROR_REASON_NO_LEADER : ERROR_REASON_FORBIDDEN,
                    String.valueOf(denied.getMessage()));
        }
    }

    public boolean mayCreate(String topic) {
        return holder.may(Right.WRITE, Resource.TOPIC, topic);
    }

    public boolean seesTopic(String name) {
        return holder.maySee(Resource.TOPIC, name);
    }

    public boolean seesGroup(String name) {
        return holder.maySee(Resource.GROUP, name);
    }

    private static void check(Errors error, Runnable requirement) throws Refusal {
        try {
            requirement.run();
        } catch (Denied denied) {
            throw new Refusal(
                    isPassing(denied) ? Errors.REQUEST_TIMED_OUT : error, String.valueOf(denied.getMessage()));
        }
    }

    /** Clients give up on an authorization error, so a token that only cannot be checked just now must not get one. */
    private static boolean isPassing(Denied denied) {
        return denied.reason() == Denied.Reason.UNAVAILABLE;
    }
}
