package dev.sq.internal.grpc;

import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.GetStatusRequest;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.StatusServiceGrpc;
import io.grpc.stub.StreamObserver;

/** A node's view of the cluster. */
final class StatusPlane extends StatusServiceGrpc.StatusServiceImplBase {
    private final BrokerCalls broker;

    StatusPlane(BrokerCalls broker) {
        this.broker = broker;
    }

    @Override
    public void status(GetStatusRequest request, StreamObserver<GetStatusResponse> response) {
        Visible visible = new Visible(TokenCheck.caller());
        broker.answer(response, ready -> Promise.of(visible.status(ready.nodes().status())));
    }
}
