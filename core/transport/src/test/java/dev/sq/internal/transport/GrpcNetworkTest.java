package dev.sq.internal.transport;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.ForwardedBatch;
import dev.sq.internal.cluster.proto.PartitionCall;
import dev.sq.internal.cluster.proto.PartitionReply;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.ReplicaUpdate;
import dev.sq.internal.cluster.proto.ReplicateRequest;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** One node that calls itself over a real connection. */
class GrpcNetworkTest {
    private static final int LARGE_BYTES = 4 * StreamWriter.LEAST_HANDED_OVER_BYTES;

    private final ScheduledExecutorService thread = Executors.newSingleThreadScheduledExecutor();
    private final EventLoop loop = new EventLoop() {
        @Override
        public void execute(Runnable task) {
            if (!thread.isShutdown()) {
                thread.execute(task);
            }
        }

        @Override
        public Timer schedule(Duration delay, Runnable task) {
            Future<?> scheduled = thread.schedule(task, delay.toNanos(), NANOSECONDS);
            return () -> scheduled.cancel(false);
        }
    };
    private final List<PeerRequest> arrived = new CopyOnWriteArrayList<>();
    private volatile PeerResponse answer = PeerResponse.getDefaultInstance();
    private GrpcNetwork network;
    private Server server;

    @BeforeEach
    void listen() throws IOException {
        PeerAuthentication open = new PeerAuthentication(Optional.empty(), Optional.empty());
        network = new GrpcNetwork(loop, new PeerSettings(open, Optional.empty(), 1L << 30));
        network.serve(request -> {
            arrived.add(request);
            return Promise.of(answer);
        });
        server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.ofLiteral("127.0.0.1"), 0))
                .directExecutor()
                .addService(network.service())
                .build()
                .start();
    }

    @AfterEach
    void stop() throws InterruptedException {
        network.close();
        server.shutdownNow().awaitTermination();
        thread.shutdownNow();
    }

    private CompletableFuture<PeerResponse> call(PeerRequest request) {
        CompletableFuture<PeerResponse> result = new CompletableFuture<>();
        loop.execute(() -> network.call("127.0.0.1:" + server.getPort(), request, Duration.ofMinutes(1))
                .onResult(result::complete, result::completeExceptionally));
        return result;
    }

    private static Records records(SegmentFormat format, long offset, int valueBytes) {
        return RecordBatch.builder(format, 0)
                .add(1, null, ByteBuffer.allocate(valueBytes), List.of())
                .build(null)
                .numberFrom(offset);
    }

    private static ByteString damaged(Records records) {
        byte[] bytes = PeerRecords.wrap(records).toByteArray();
        bytes[bytes.length / 2] ^= 1;
        return ByteString.copyFrom(bytes);
    }

    private static PeerRequest replicate(SegmentFormat format, ByteString bytes) {
        return PeerRequest.newBuilder()
                .setReplicate(ReplicateRequest.newBuilder()
                        .addUpdates(ReplicaUpdate.newBuilder()
                                .setFormat(PeerRecords.tagOf(format))
                                .setRecords(bytes)))
                .build();
    }

    private static PeerRequest forward(SegmentFormat format, ByteString bytes) {
        return PeerRequest.newBuilder()
                .setPartition(PartitionCall.newBuilder()
                        .setAppend(ForwardedBatch.newBuilder()
                                .setFormat(PeerRecords.tagOf(format))
                                .setRecords(bytes)))
                .build();
    }

    @Test
    void smallMessagesDoNotOvertakeLargeOnes() {
        List<ByteString> sent = IntStream.range(0, 200)
                .mapToObj(offset ->
                        PeerRecords.wrap(records(SegmentFormat.V2, offset, offset % 3 == 0 ? LARGE_BYTES : 10)))
                .toList();

        sent.stream()
                .map(bytes -> call(replicate(SegmentFormat.V2, bytes)))
                .toList()
                .forEach(CompletableFuture::join);

        assertThat(arrived)
                .map(request -> request.getReplicate().getUpdates(0).getRecords())
                .isEqualTo(sent);
    }

    @Test
    void recordsStayInTheArrayThatTheirMessageWasReadInto() throws IOException {
        Records sent = records(SegmentFormat.V2, 7, LARGE_BYTES);

        call(replicate(SegmentFormat.V2, PeerRecords.wrap(sent))).join();

        ReplicaUpdate update = arrived.getFirst().getReplicate().getUpdates(0);
        Records received = PeerRecords.unwrap(update.getFormat(), update.getRecords(), 7);
        assertThat(received).isEqualTo(sent);
        assertThat(received.bytes().array()).hasSize(arrived.getFirst().getSerializedSize());
    }

    @ParameterizedTest
    @EnumSource(SegmentFormat.class)
    void damagedRecordsNeverReachTheNodeAndFailAlone(SegmentFormat format) {
        Records sound = records(format, 0, 1000);

        for (PeerRequest request : List.of(replicate(format, damaged(sound)), forward(format, damaged(sound)))) {
            PeerResponse refusal = call(request).join();
            assertThat(refusal.getFailure().getReason()).isEqualTo(ERROR_REASON_NO_LEADER);
            assertThat(refusal.getFailure().getMessage()).contains("the CRC does not match");
        }

        assertThat(arrived).isEmpty();
        assertThat(call(forward(format, PeerRecords.wrap(sound))).join().hasFailure())
                .isFalse();
    }

    @ParameterizedTest
    @EnumSource(SegmentFormat.class)
    void anAnswerWithDamagedRecordsIsAFailure(SegmentFormat format) {
        Records sound = records(format, 5, LARGE_BYTES);
        PeerRequest read = PeerRequest.newBuilder()
                .setPartition(PartitionCall.getDefaultInstance())
                .build();
        PartitionReply.Builder reply = PartitionReply.newBuilder().setFormat(PeerRecords.tagOf(format));

        answer = PeerResponse.newBuilder()
                .setPartition(reply.setRecords(damaged(sound)))
                .build();
        assertThat(call(read).join().getFailure().getMessage()).contains("the CRC does not match");

        answer = PeerResponse.newBuilder()
                .setCopyFormat(PeerRecords.tagOf(format))
                .setCopy(damaged(sound))
                .build();
        assertThat(call(read).join().getFailure().getMessage()).contains("the CRC does not match");

        answer = PeerResponse.newBuilder()
                .setPartition(reply.setRecords(PeerRecords.wrap(sound)))
                .build();
        assertThat(call(read).join().getPartition()).isEqualTo(answer.getPartition());
    }

    @Test
    void aMessageOfFormatOneHasNoFieldThatOlderNodesLack() {
        assertThat(replicate(SegmentFormat.V1, ByteString.EMPTY).getReplicate().getUpdates(0))
                .isEqualTo(ReplicaUpdate.getDefaultInstance());
    }
}
