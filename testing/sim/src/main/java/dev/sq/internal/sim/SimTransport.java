package dev.sq.internal.sim;

import com.google.protobuf.ByteString;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import java.util.function.Function;

/** Does for a simulated node what the real transport does besides moving messages. */
record SimTransport(Network<PeerRequest, PeerResponse> network) implements Network<PeerRequest, PeerResponse> {
    @Override
    public Promise<PeerResponse> call(String address, PeerRequest request, Duration timeout) {
        return network.call(address, request, timeout).map(PeerRecords::checked);
    }

    @Override
    public void serve(Function<PeerRequest, Promise<PeerResponse>> handler) {
        network.serve(sent -> {
            PeerRequest request = inOwnMemory(sent);
            return PeerRecords.refusalOf(request).map(Promise::of).orElseGet(() -> handler.apply(request));
        });
    }

    /** A leader numbers a forwarded batch in place, which over a real network its sender would never see. */
    private static PeerRequest inOwnMemory(PeerRequest sent) {
        if (!sent.getPartition().hasAppend()) {
            return sent;
        }
        PeerRequest.Builder copy = sent.toBuilder();
        copy.getPartitionBuilder()
                .getAppendBuilder()
                .setRecords(ByteString.copyFrom(
                        sent.getPartition().getAppend().getRecords().asReadOnlyByteBuffer()));
        return copy.build();
    }
}
