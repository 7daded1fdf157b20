package dev.sq.internal.grpc;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.broker.Subscription;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.storage.record.RecordCursor;
import dev.sq.internal.storage.record.RecordHeader;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AckResponse;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamResponse;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import io.grpc.ServerMethodDefinition;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Publishing, subscribing and committing. */
final class DataPlane extends DataPlaneServiceGrpc.DataPlaneServiceImplBase {
    private final BrokerCalls broker;
    private final PublishDecoder decoder;
    private final FeedStreams feeds;

    DataPlane(BrokerCalls broker, PublishDecoder decoder, FeedStreams feeds) {
        this.broker = broker;
        this.decoder = decoder;
        this.feeds = feeds;
    }

    /** The two methods that take their requests undecoded. */
    List<ServerMethodDefinition<?, ?>> publishMethods() {
        return List.of(
                ServerMethodDefinition.create(
                        Marshallers.raw(DataPlaneServiceGrpc.getPublishMethod()),
                        ServerCalls.asyncUnaryCall(this::publishEncoded)),
                ServerMethodDefinition.create(
                        Marshallers.raw(DataPlaneServiceGrpc.getPublishStreamMethod()),
                        ServerCalls.asyncBidiStreamingCall(responses -> new PublishStream(
                                broker, decoder, (ServerCallStreamObserver<PublishStreamResponse>) responses))));
    }

    private void publishEncoded(ByteBuffer request, StreamObserver<PublishResponse> response) {
        try {
            Publication publication = decoder.decode(request);
            Rights.check(TokenCheck.caller(), publication);
            broker.answer(response, ready -> ready.publisher().publish(publication));
        } catch (RequestException refused) {
            response.onError(Statuses.of(refused));
        }
    }

    @Override
    public void resolveTopic(ResolveTopicRequest request, StreamObserver<ResolveTopicResponse> response) {
        broker.answer(response, ready -> ready.topics().resolve(request));
    }

    @Override
    public void subscribe(SubscribeRequest request, StreamObserver<SubscribeResponse> responses) {
        feeds.<Subscription.Delivery, Subscription, SubscribeResponse>stream(
                responses,
                ready -> ready.subscriptions().open(request),
                subscription -> Optional.of(SubscribeResponse.newBuilder()
                        .setStart(subscription.start())
                        .build()),
                DataPlane::encode);
    }

    @Override
    public void ack(AckRequest request, StreamObserver<AckResponse> response) {
        broker.answer(response, ready -> ready.groups().ack(request));
    }

    private static SubscribeResponse encode(Subscription.Delivery delivery) {
        SubscribeResponse.Builder response = SubscribeResponse.newBuilder()
                .setPartition(delivery.partition())
                .setLatestOffset(delivery.latestOffset());
        for (RecordCursor record = delivery.records().cursor(); record.next(); ) {
            ConsumedMessage.Builder message =
                    ConsumedMessage.newBuilder().setOffset(record.offset()).setTimestampMs(record.timestampMillis());
            share(record.key(), message::setKey);
            share(record.value(), message::setValue);
            for (RecordHeader header : record.headers()) {
                Header.Builder encoded = Header.newBuilder().setKey(header.key());
                share(header.value(), encoded::setValue);
                message.addHeaders(encoded);
            }
            response.addMessages(message);
        }
        return response.build();
    }

    private static void share(@Nullable ByteBuffer field, Consumer<ByteString> setter) {
        if (field != null) {
            setter.accept(UnsafeByteOperations.unsafeWrap(field));
        }
    }
}
