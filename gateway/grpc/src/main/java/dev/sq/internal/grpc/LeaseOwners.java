package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;

import com.google.protobuf.ByteString;
import dev.sq.internal.access.Caller;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.RegistryService;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.RegistryUsage;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.GetEntryRequest;
import dev.sq.proto.v1.GrantLeaseRequest;
import dev.sq.proto.v1.GrantLeaseResponse;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RevokeLeaseRequest;

/**
 * Keeps a token to its own leases. Their ids are easy to guess, and ending one deletes keys. The owner's name is in an entry
 * that ends with the lease.
 */
record LeaseOwners(RegistryService registry, Caller caller) {
    private static final String PREFIX = "_sq/leases/";

    Promise<GrantLeaseResponse> grant(GrantLeaseRequest request) throws RequestException {
        Promise<GrantLeaseResponse> granted = registry.grant(request);
        return caller.isAdmin()
                ? granted
                : granted.then(lease -> registry.put(PutEntryRequest.newBuilder()
                                .setKey(PREFIX + lease.getLeaseId())
                                .setValue(ByteString.copyFromUtf8(caller.name()))
                                .setLeaseId(lease.getLeaseId())
                                .build())
                        .map(_ -> lease)
                        // A lease without an owner would count against no quota.
                        .recover(failure -> registry.revoke(RevokeLeaseRequest.newBuilder()
                                        .setLeaseId(lease.getLeaseId())
                                        .build())
                                .then(_ -> Promise.failed(failure))));
    }

    static long countOf(Caller caller, ClusterMetadata metadata) {
        ByteString name = ByteString.copyFromUtf8(caller.name());
        return metadata.entriesUnder(PREFIX).stream()
                .filter(entry -> entry.getValue().equals(name))
                .count();
    }

    static RegistryUsage largestEntryOf(Caller caller) {
        return RegistryUsage.ofEntry(PREFIX + Long.MAX_VALUE, caller.name().length());
    }

    /** Another's lease looks like one that has ended. The id 0 is no lease. */
    Promise<Done> check(long leaseId) throws RequestException {
        if (caller.isAdmin() || leaseId == 0) {
            return Promise.done();
        }
        return registry.get(
                        GetEntryRequest.newBuilder().setKey(PREFIX + leaseId).build())
                .map(found -> {
                    if (!found.getEntry().getValue().toStringUtf8().equals(caller.name())) {
                        throw new RequestException(
                                ERROR_REASON_NOT_FOUND, "the token " + caller.name() + " has no lease " + leaseId);
                    }
                    return Done.DONE;
                });
    }
}
