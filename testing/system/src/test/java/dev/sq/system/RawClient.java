package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.google.protobuf.ByteString;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.ControlPlaneServiceGrpc;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.GroupServiceGrpc;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.TopicInfo;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;

/** The generated stubs, as a client without the SDK would use them. */
final class RawClient implements AutoCloseable {
    final ManagedChannel channel;
    final DataPlaneServiceGrpc.DataPlaneServiceBlockingStub data;
    final ControlPlaneServiceGrpc.ControlPlaneServiceBlockingStub control;
    final GroupServiceGrpc.GroupServiceBlockingStub groups;

    RawClient(String address) {
        channel = Grpc.newChannelBuilder(address, InsecureChannelCredentials.create())
                .proxyDetector(_ -> null)
                .build();
        data = DataPlaneServiceGrpc.newBlockingStub(channel);
        control = ControlPlaneServiceGrpc.newBlockingStub(channel);
        groups = GroupServiceGrpc.newBlockingStub(channel);
    }

    static PublishRequest.Builder batch(String topic, List<String> values) {
        PublishRequest.Builder request = PublishRequest.newBuilder().setTopic(topic);
        values.forEach(value -> request.addMessages(Message.newBuilder().setValue(ByteString.copyFromUtf8(value))));
        return request;
    }

    PublishResponse publish(String topic, List<String> values) {
        return data.publish(batch(topic, values).build());
    }

    TopicInfo create(String topic, int partitions) {
        return control.createTopic(CreateTopicRequest.newBuilder()
                        .setName(topic)
                        .setPartitions(partitions)
                        .build())
                .getTopic();
    }

    DescribeTopicResponse describe(String topic) {
        return control.describeTopic(
                DescribeTopicRequest.newBuilder().setName(topic).build());
    }

    static List<ConsumedMessage> take(Iterator<SubscribeResponse> responses, int count) {
        List<ConsumedMessage> messages = new ArrayList<>();
        while (messages.size() < count) {
            messages.addAll(responses.next().getMessagesList());
        }
        return messages;
    }

    List<String> read(SubscribeRequest.Builder request, int count) {
        return take(data.subscribe(request.build()), count).stream()
                .map(message -> message.getValue().toStringUtf8())
                .toList();
    }

    /** Returns the description of a call's failure, which must have this code. */
    static String fails(Status.Code code, Runnable call) {
        Status status =
                catchThrowableOfType(StatusRuntimeException.class, call::run).getStatus();
        assertThat(status.getCode()).as(status.toString()).isEqualTo(code);
        return status.getDescription();
    }

    @Override
    public void close() {
        channel.shutdownNow();
    }
}
