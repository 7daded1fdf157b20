package dev.sq.system;

import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyChannelBuilder;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;

/**
 * Subscriptions that take their first two responses and then no more.
 *
 * <p>Each keeps a window of bytes in this process's direct memory, which all tests share. So the window is small and
 * fixed, where gRPC would grow it to 8 MiB on a busy machine, and each call is cancelled in the end, since closing the
 * channel does not free the bytes of a stream that the node has reset.
 */
final class StalledSubscribers implements AutoCloseable {
    private static final int WINDOW_BYTES = 64 * 1024;

    private final ManagedChannel channel;
    private final List<ClientCall<?, ?>> calls = new ArrayList<>();

    StalledSubscribers(String address) {
        channel = NettyChannelBuilder.forTarget(address, InsecureChannelCredentials.create())
                .proxyDetector(_ -> null)
                .flowControlWindow(WINDOW_BYTES)
                .directExecutor()
                .disableRetry()
                .build();
    }

    /** Returns when each has begun. */
    void add(String topic, int count) throws ExecutionException, InterruptedException {
        for (int each = 0; each < count; each++) {
            CompletableFuture<SubscribeResponse> start = new CompletableFuture<>();
            ClientCall<SubscribeRequest, SubscribeResponse> call =
                    channel.newCall(DataPlaneServiceGrpc.getSubscribeMethod(), CallOptions.DEFAULT);
            calls.add(call);
            call.start(
                    new ClientCall.Listener<>() {
                        @Override
                        public void onMessage(SubscribeResponse response) {
                            start.complete(SubscribeResponse.getDefaultInstance());
                        }

                        @Override
                        public void onClose(Status status, Metadata trailers) {
                            start.completeExceptionally(status.asException());
                        }
                    },
                    new Metadata());
            call.sendMessage(SubscribeRequest.newBuilder().setTopic(topic).build());
            call.halfClose();
            call.request(2);
            start.get();
        }
    }

    @Override
    public void close() {
        calls.forEach(call -> call.cancel("the test is over", null));
        channel.shutdownNow();
    }
}
