package dev.sq.client;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ClientResponseObserver;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The reading end of a server stream, for a caller that blocks. It holds one response at a time. */
final class Inbox<Q, R> implements ClientResponseObserver<Q, R>, AutoCloseable {
    private final String address;
    private final BlockingQueue<Supplier<R>> arrived = new LinkedBlockingQueue<>();
    private @Nullable ClientCallStreamObserver<Q> call;

    private Inbox(String address) {
        this.address = address;
    }

    static <Q, R> Inbox<Q, R> open(Connections connections, String address, MethodDescriptor<Q, R> method, Q request) {
        Inbox<Q, R> inbox = new Inbox<>(address);
        connections.stream(address, method, call -> ClientCalls.asyncServerStreamingCall(call, request, inbox));
        return inbox;
    }

    /** Returns the next response, or nothing if none comes in time. Throws the failure that ended the stream. */
    Optional<R> next(long timeoutNanos) {
        try {
            Optional<R> response =
                    Optional.ofNullable(arrived.poll(timeoutNanos, NANOSECONDS)).map(Supplier::get);
            response.ifPresent(taken -> requireNonNull(call).request(1));
            return response;
        } catch (InterruptedException e) {
            throw SqException.interrupted(e);
        }
    }

    String address() {
        return address;
    }

    @Override
    public void beforeStart(ClientCallStreamObserver<Q> stream) {
        call = stream;
        stream.disableAutoRequestWithInitial(1);
    }

    @Override
    public void onNext(R response) {
        arrived.add(() -> response);
    }

    @Override
    public void onError(Throwable failure) {
        arrived.add(() -> {
            throw SqException.of(failure, address);
        });
    }

    @Override
    public void onCompleted() {
        onError(Status.UNAVAILABLE.asException());
    }

    @Override
    public void close() {
        requireNonNull(call).cancel("closed", null);
    }
}
