package dev.sq.internal.grpc;

import dev.sq.internal.access.Caller;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamResponse;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;

/** One pipelined stream of batches. It reads no more while much is unanswered, so a fast producer waits in its own socket. */
final class PublishStream implements StreamObserver<ByteBuffer> {
    private static final int MAX_UNANSWERED_BATCHES = 1024;
    private static final int MAX_UNANSWERED_BYTES = 8 * 1024 * 1024;

    private final BrokerCalls broker;
    private final PublishDecoder decoder;
    private final ServerCallStreamObserver<PublishStreamResponse> responses;
    private final Caller caller = TokenCheck.caller();
    private final CallMemory<?, ?> memory = MemoryCheck.current();
    private final Caller.Watch revocation;
    private int unanswered;
    private long unansweredBytes;
    private boolean reading;
    private boolean lastReceived;
    private boolean ended;

    PublishStream(
            BrokerCalls broker, PublishDecoder decoder, ServerCallStreamObserver<PublishStreamResponse> responses) {
        this.broker = broker;
        this.decoder = decoder;
        this.responses = responses;
        responses.disableAutoRequest();
        responses.setOnCancelHandler(() -> {});
        responses.setOnReadyHandler(this::proceed);
        memory.onRefusal(status -> end(() -> responses.onError(status)));
        synchronized (this) {
            revocation = caller.onRevoke(() -> broker.execute(this::proceed));
        }
    }

    @Override
    public void onNext(ByteBuffer encoded) {
        PublishDecoder.Numbered request;
        try {
            request = PublishDecoder.unwrap(encoded);
        } catch (RequestException unreadable) {
            end(() -> responses.onError(Statuses.of(unreadable)));
            return;
        }
        int bytes = encoded.remaining();
        long requestId = request.requestId();
        synchronized (this) {
            reading = false;
            unanswered++;
            unansweredBytes += bytes;
        }
        var _ = publish(request.batch()).whenComplete((published, failure) -> {
            PublishStreamResponse.Builder response =
                    PublishStreamResponse.newBuilder().setRequestId(requestId);
            answer(
                    failure == null
                            ? response.setPublished(published)
                            : response.setFailure(((RequestException) failure).toFailure()),
                    bytes);
        });
        proceed();
    }

    private CompletableFuture<PublishResponse> publish(ByteBuffer batch) {
        try {
            Publication publication = decoder.decode(batch, decoded -> Rights.check(caller, decoded));
            return broker.publish(caller, publication, memory.pool().decoded());
        } catch (RequestException refused) {
            return CompletableFuture.failedFuture(refused);
        }
    }

    private synchronized void answer(PublishStreamResponse.Builder response, int bytes) {
        unanswered--;
        unansweredBytes -= bytes;
        if (!ended) {
            responses.onNext(response.build());
        }
        proceed();
    }

    private synchronized void proceed() {
        if (lastReceived && unanswered == 0) {
            end(responses::onCompleted);
        } else if (caller.isRevoked()) {
            // It ends once all is answered, so its client knows that any other batch was not written.
            if (unanswered == 0) {
                end(() -> responses.onError(Statuses.of(Statuses.refusal(caller.revocation()))));
            }
        } else if (!reading && !ended && responses.isReady() && !(isFull() && memory.mayPause())) {
            reading = true;
            responses.request(1);
        }
    }

    /** A full stream that has no memory to pause in is read on, and the broker refuses what its queue cannot take. */
    private boolean isFull() {
        return unanswered >= MAX_UNANSWERED_BATCHES || unansweredBytes >= MAX_UNANSWERED_BYTES;
    }

    @Override
    public synchronized void onCompleted() {
        lastReceived = true;
        proceed();
    }

    @Override
    public void onError(Throwable cancelled) {
        end(() -> {});
    }

    private synchronized void end(Runnable closing) {
        if (!ended) {
            ended = true;
            revocation.close();
            closing.run();
        }
    }
}
