package dev.sq.internal.grpc;

import dev.sq.internal.access.BudgetedMemory;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.ScratchBuffers;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.broker.Subscription;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.GroupScope;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.AckResponse;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamResponse;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.SubscribeRequest;
import io.grpc.ServerMethodDefinition;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import java.nio.ByteBuffer;
import java.util.List;

/** Publishing, subscribing and committing. */
final class DataPlane extends DataPlaneServiceGrpc.DataPlaneServiceImplBase {
    /** Enough for two subscriptions that are catching up. */
    private static final int MOST_BUFFER_BYTES_KEPT = 4 * Protocol.LARGE_PIECE_BYTES;

    private final BrokerCalls broker;
    private final PublishDecoder decoder;
    private final FeedStreams feeds;
    private final ScratchBuffers buffers = ScratchBuffers.onHeap(MOST_BUFFER_BYTES_KEPT);
    private final StreamQuotas subscriptions;

    DataPlane(BrokerCalls broker, PublishDecoder decoder, FeedStreams feeds, StreamQuotas subscriptions) {
        this.broker = broker;
        this.decoder = decoder;
        this.feeds = feeds;
        this.subscriptions = subscriptions;
    }

    /** The methods that carry messages, and do without the generated classes. */
    List<ServerMethodDefinition<?, ?>> encodedMethods() {
        return List.of(
                Marshallers.limited(ServerMethodDefinition.create(
                        Marshallers.streamed(DataPlaneServiceGrpc.getSubscribeMethod()),
                        ServerCalls.asyncServerStreamingCall(this::subscribeEncoded))),
                ServerMethodDefinition.create(
                        Marshallers.raw(DataPlaneServiceGrpc.getPublishMethod()),
                        ServerCalls.asyncUnaryCall(this::publishEncoded)),
                ServerMethodDefinition.create(
                        Marshallers.borrowed(DataPlaneServiceGrpc.getPublishStreamMethod()),
                        ServerCalls.asyncBidiStreamingCall(responses -> new PublishStream(
                                broker, decoder, (ServerCallStreamObserver<PublishStreamResponse>) responses))));
    }

    private void publishEncoded(ByteBuffer request, StreamObserver<PublishResponse> response) {
        try {
            Caller caller = TokenCheck.caller();
            Publication publication = decoder.decode(request, decoded -> Rights.check(caller, decoded));
            broker.answer(
                    response,
                    () -> broker.publish(
                            caller, publication, MemoryCheck.current().pool().decoded()));
        } catch (RequestException refused) {
            response.onError(Statuses.of(refused));
        }
    }

    @Override
    public void resolveTopic(ResolveTopicRequest request, StreamObserver<ResolveTopicResponse> response) {
        Caller caller = TokenCheck.caller();
        broker.answer(
                response,
                ready -> PartitionQuotas.allowing(ready, caller, request.getTopic(), request.getCreate() ? 1 : 0)
                        .topics()
                        .resolve(request));
    }

    private void subscribeEncoded(SubscribeRequest request, StreamObserver<EncodedDelivery> responses) {
        DeadLetterFilter filter = new DeadLetterFilter(TokenCheck.caller(), request.getTopic());
        GatewayMemory.Pool pool = MemoryCheck.current().pool();
        ReadMemory memory = new BudgetedMemory(pool.reads(), broker.loop(), 1, false, buffers);
        feeds.stream(
                responses,
                subscriptions,
                ready -> ready.subscriptions().open(request),
                Subscription::close,
                (subscription, outlet) -> new SubscriptionSender(
                                broker, subscription, outlet, DeliveryForm.of(request), filter, pool, memory)
                        .run());
    }

    @Override
    public void ack(AckRequest request, StreamObserver<AckResponse> response) {
        GroupScope scope = TokenCheck.caller().groupScope();
        broker.answer(response, ready -> ready.groups().ack(request, scope));
    }
}
