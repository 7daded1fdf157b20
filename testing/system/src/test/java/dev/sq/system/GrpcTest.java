package dev.sq.system;

import static dev.sq.system.Fixtures.uniqueName;

import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.GroupPartition;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.testkit.EmbeddedSq;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.extension.RegisterExtension;

/** One node for all the tests of a class, and a topic name and a connection for each. */
abstract class GrpcTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    final String topic = uniqueName();
    final String group = uniqueName();
    final RawClient client = new RawClient(SQ.address());

    @AfterEach
    void disconnect() {
        client.close();
    }

    SubscribeRequest.Builder subscription() {
        return SubscribeRequest.newBuilder().setTopic(topic);
    }

    AckRequest.Builder ack(long offset) {
        return AckRequest.newBuilder().setConsumerGroup(group).setTopic(topic).setOffset(offset);
    }

    List<GroupPartition> offsets() {
        return client.control
                .describeConsumerGroup(
                        DescribeConsumerGroupRequest.newBuilder().setName(group).build())
                .getPartitionsList();
    }
}
