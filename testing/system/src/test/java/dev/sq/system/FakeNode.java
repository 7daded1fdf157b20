package dev.sq.system;

import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.GetStatusRequest;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.StatusServiceGrpc;
import io.grpc.InsecureServerCredentials;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/** A node whose every topic has one partition, for answers that a real one cannot be made to give. */
abstract class FakeNode extends DataPlaneServiceGrpc.DataPlaneServiceImplBase implements AutoCloseable {
    static final int MAX_MESSAGE_BYTES = 1 << 20;
    static final int MAX_BATCH_BYTES = 2 << 20;
    static final int MAX_BATCH_MESSAGES = 100_000;

    volatile boolean acceptsRecordBatches;

    private Server server;

    /** Starts to listen at the first call. */
    final synchronized String address() {
        if (server == null) {
            try {
                server = NettyServerBuilder.forAddress(
                                new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
                                InsecureServerCredentials.create())
                        .addService(this)
                        .addService(new StatusServiceGrpc.StatusServiceImplBase() {
                            @Override
                            public void status(GetStatusRequest request, StreamObserver<GetStatusResponse> answers) {
                                answers.onNext(GetStatusResponse.getDefaultInstance());
                                answers.onCompleted();
                            }
                        })
                        .build()
                        .start();
            } catch (IOException failure) {
                throw new UncheckedIOException(failure);
            }
        }
        return "127.0.0.1:" + server.getPort();
    }

    @Override
    public final void resolveTopic(ResolveTopicRequest request, StreamObserver<ResolveTopicResponse> answers) {
        answers.onNext(ResolveTopicResponse.newBuilder()
                .addLeaders("")
                .setMaxMessageBytes(MAX_MESSAGE_BYTES)
                .setMaxBatchBytes(MAX_BATCH_BYTES)
                .setMaxBatchMessages(MAX_BATCH_MESSAGES)
                .setAcceptsRecordBatches(acceptsRecordBatches)
                .build());
        answers.onCompleted();
    }

    @Override
    public final synchronized void close() {
        if (server != null) {
            server.shutdownNow();
        }
    }
}
