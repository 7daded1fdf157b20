package dev.sq.internal.kafka;

import dev.sq.internal.access.Denied;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import org.apache.kafka.common.protocol.Errors;

/** What a connection's token allows, with Kafka's errors for what it does not. */
record Rights(dev.sq.internal.access.Caller holder) {
    void topic(Right right, String name) throws Refusal {
        check(Errors.TOPIC_AUTHORIZATION_FAILED, () -> holder.require(right, Resource.TOPIC, name));
    }

    void topicInSight(String name) throws Refusal {
        check(Errors.TOPIC_AUTHORIZATION_FAILED, () -> holder.requireSight(Resource.TOPIC, name));
    }

    void group(Right right, String name) throws Refusal {
        check(Errors.GROUP_AUTHORIZATION_FAILED, () -> holder.require(right, Resource.GROUP, name));
    }

    void groupInSight(String name) throws Refusal {
        check(Errors.GROUP_AUTHORIZATION_FAILED, () -> holder.requireSight(Resource.GROUP, name));
    }

    void anyTopicToWrite() throws Refusal {
        check(Errors.CLUSTER_AUTHORIZATION_FAILED, () -> holder.requireSome(Right.WRITE, Resource.TOPIC, ""));
    }

    boolean mayCreate(String topic) {
        return holder.may(Right.WRITE, Resource.TOPIC, topic);
    }

    boolean seesTopic(String name) {
        return holder.maySee(Resource.TOPIC, name);
    }

    boolean seesGroup(String name) {
        return holder.maySee(Resource.GROUP, name);
    }

    private static void check(Errors error, Runnable requirement) throws Refusal {
        try {
            requirement.run();
        } catch (Denied denied) {
            throw new Refusal(error, String.valueOf(denied.getMessage()));
        }
    }
}
