package dev.sq.internal.grpc;

import dev.sq.internal.access.Caller;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.consensus.RegistryService;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.DeleteEntryRequest;
import dev.sq.proto.v1.DeleteEntryResponse;
import dev.sq.proto.v1.GetEntryRequest;
import dev.sq.proto.v1.GetEntryResponse;
import dev.sq.proto.v1.GrantLeaseRequest;
import dev.sq.proto.v1.GrantLeaseResponse;
import dev.sq.proto.v1.ListEntriesRequest;
import dev.sq.proto.v1.ListEntriesResponse;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.PutEntryResponse;
import dev.sq.proto.v1.RegistryServiceGrpc;
import dev.sq.proto.v1.RenewLeaseRequest;
import dev.sq.proto.v1.RenewLeaseResponse;
import dev.sq.proto.v1.RevokeLeaseRequest;
import dev.sq.proto.v1.RevokeLeaseResponse;
import dev.sq.proto.v1.WatchEntriesRequest;
import dev.sq.proto.v1.WatchEntriesResponse;
import io.grpc.stub.StreamObserver;

/** The registry. */
final class RegistryPlane extends RegistryServiceGrpc.RegistryServiceImplBase {
    private final BrokerCalls broker;
    private final FeedStreams feeds;
    private final RegistryQuotas quotas = new RegistryQuotas();
    private final StreamQuotas watches = StreamQuotas.ofWatches();

    RegistryPlane(BrokerCalls broker, FeedStreams feeds) {
        this.broker = broker;
        this.feeds = feeds;
    }

    @Override
    public void getEntry(GetEntryRequest request, StreamObserver<GetEntryResponse> response) {
        broker.answer(response, ready -> ready.registry().get(request));
    }

    @Override
    public void listEntries(ListEntriesRequest request, StreamObserver<ListEntriesResponse> response) {
        Visible visible = new Visible(TokenCheck.caller());
        broker.answer(response, ready -> ready.registry().list(request).map(visible::entries));
    }

    @Override
    public void putEntry(PutEntryRequest request, StreamObserver<PutEntryResponse> response) {
        Caller caller = TokenCheck.caller();
        broker.answer(response, withLease(request.getLeaseId(), ready -> {
            RegistryService.check(request);
            return RegistryQuotas.isExempt(request.getKey())
                    ? ready.registry().put(request)
                    : latest(ready)
                            .then(latest -> quotas.put(
                                    caller,
                                    latest,
                                    request,
                                    () -> ready.registry().put(request)));
        }));
    }

    @Override
    public void deleteEntry(DeleteEntryRequest request, StreamObserver<DeleteEntryResponse> response) {
        broker.answer(response, ready -> ready.registry().delete(request));
    }

    @Override
    public void watchEntries(WatchEntriesRequest request, StreamObserver<WatchEntriesResponse> responses) {
        Visible visible = new Visible(TokenCheck.caller());
        feeds.stream(
                responses,
                watches,
                ready -> Promise.of(visible.changes(ready.registry().watch(request.getPrefix()))));
    }

    @Override
    public void grantLease(GrantLeaseRequest request, StreamObserver<GrantLeaseResponse> response) {
        Caller caller = TokenCheck.caller();
        boolean isSq = TokenCheck.kind() == ClientKind.SQ;
        broker.answer(response, ready -> {
            LeaseOwners owners = new LeaseOwners(ready.registry(), caller);
            return isSq
                    ? owners.grant(request)
                    : latest(ready).then(latest -> quotas.grant(caller, latest, () -> owners.grant(request)));
        });
    }

    @Override
    public void renewLease(RenewLeaseRequest request, StreamObserver<RenewLeaseResponse> response) {
        broker.answer(
                response,
                withLease(request.getLeaseId(), ready -> ready.registry().renew(request)));
    }

    @Override
    public void revokeLease(RevokeLeaseRequest request, StreamObserver<RevokeLeaseResponse> response) {
        broker.answer(
                response,
                withLease(request.getLeaseId(), ready -> ready.registry().revoke(request)));
    }

    private static Promise<ClusterMetadata> latest(Broker broker) {
        return broker.cluster().latest();
    }

    private static <T> Promise.Step<Broker, Promise<T>> withLease(
            long leaseId, Promise.Step<Broker, Promise<T>> action) {
        Caller caller = TokenCheck.caller();
        return ready -> new LeaseOwners(ready.registry(), caller).check(leaseId).then(_ -> action.apply(ready));
    }
}
