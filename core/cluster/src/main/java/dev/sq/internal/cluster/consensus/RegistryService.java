package dev.sq.internal.cluster.consensus;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.cluster.base.Feed;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.MetadataCommand;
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
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.RenewLeaseRequest;
import dev.sq.proto.v1.RenewLeaseResponse;
import dev.sq.proto.v1.RevokeLeaseRequest;
import dev.sq.proto.v1.RevokeLeaseResponse;
import dev.sq.proto.v1.WatchEntriesResponse;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** The linearizable key-value store that the metadata holds for users. */
public final class RegistryService {
    private static final int MAX_KEY_BYTES = 512;
    private static final int MAX_VALUE_BYTES = 256 * 1024;
    private static final Duration MIN_TTL = Duration.ofMillis(500);
    private static final Duration MAX_TTL = Duration.ofDays(1);
    private static final Duration WATCH_CHECK = Duration.ofSeconds(5);

    private final MetadataStore metadata;
    private final LeaseClock leases;

    public RegistryService(MetadataStore metadata, LeaseClock leases) {
        this.leases = leases;
        this.metadata = metadata;
    }

    public Promise<GetEntryResponse> get(GetEntryRequest request) throws RequestException {
        checkKey(request.getKey());
        return metadata.latest().map(latest -> {
            RegistryEntry entry = latest.entries().get(request.getKey());
            return entry == null
                    ? GetEntryResponse.getDefaultInstance()
                    : GetEntryResponse.newBuilder().setEntry(entry).build();
        });
    }

    public Promise<ListEntriesResponse> list(ListEntriesRequest request) {
        return metadata.latest()
                .map(latest -> ListEntriesResponse.newBuilder()
                        .addAllEntries(latest.entriesUnder(request.getPrefix()))
                        .build());
    }

    /** Refuses a put that no registry would take. */
    public static void check(PutEntryRequest request) throws RequestException {
        checkKey(request.getKey());
        if (request.getValue().size() > MAX_VALUE_BYTES) {
            throw new RequestException(
                    ERROR_REASON_TOO_LARGE,
                    "the value has " + request.getValue().size() + " bytes, and the limit is " + MAX_VALUE_BYTES);
        }
    }

    public Promise<PutEntryResponse> put(PutEntryRequest request) throws RequestException {
        check(request);
        return metadata.propose(MetadataCommand.newBuilder().setPutEntry(request))
                .map(outcome -> PutEntryResponse.newBuilder()
                        .setRevision(outcome.getIndex())
                        .build());
    }

    public Promise<DeleteEntryResponse> delete(DeleteEntryRequest request) throws RequestException {
        checkKey(request.getKey());
        return metadata.propose(MetadataCommand.newBuilder().setDeleteEntry(request))
                .map(outcome -> DeleteEntryResponse.newBuilder()
                        .setExisted(outcome.getValue() > 0)
                        .build());
    }

    public Promise<GrantLeaseResponse> grant(GrantLeaseRequest request) throws RequestException {
        if (request.getTtlMs() < MIN_TTL.toMillis() || request.getTtlMs() > MAX_TTL.toMillis()) {
            throw RequestException.invalid("a lease lives from 500 ms to a day, not " + request.getTtlMs() + " ms");
        }
        return metadata.propose(MetadataCommand.newBuilder().setGrantLeaseMs(request.getTtlMs()))
                .map(outcome -> GrantLeaseResponse.newBuilder()
                        .setLeaseId(outcome.getValue())
                        .build());
    }

    public Promise<RenewLeaseResponse> renew(RenewLeaseRequest request) {
        if (!leases.isAlone()) {
            return renewInLog(request);
        }
        return metadata.latest()
                .then(_ -> leases.renewInMemory(request.getLeaseId())
                        ? Promise.of(RenewLeaseResponse.getDefaultInstance())
                        : renewInLog(request));
    }

    private Promise<RenewLeaseResponse> renewInLog(RenewLeaseRequest request) {
        return metadata.propose(MetadataCommand.newBuilder().setRenewLease(request.getLeaseId()))
                .map(_ -> RenewLeaseResponse.getDefaultInstance());
    }

    public Promise<RevokeLeaseResponse> revoke(RevokeLeaseRequest request) {
        return metadata.propose(MetadataCommand.newBuilder().setRevokeLease(request.getLeaseId()))
                .map(_ -> RevokeLeaseResponse.getDefaultInstance());
    }

    public Watch watch(String prefix) {
        return new Watch(prefix);
    }

    private static void checkKey(String key) throws RequestException {
        if (key.isEmpty() || key.getBytes(UTF_8).length > MAX_KEY_BYTES) {
            throw RequestException.invalid("a registry key has 1 to " + MAX_KEY_BYTES + " bytes");
        }
    }

    /** Gives the differences between what its reader has seen and the present, so a slow reader costs nothing more. */
    public final class Watch implements Feed<WatchEntriesResponse> {
        private final String prefix;
        private @Nullable ClusterMetadata seen;
        private Promise<Boolean> waiting = Promise.of(false);
        private boolean closed;

        private Watch(String prefix) {
            this.prefix = prefix;
        }

        @Override
        public Promise<WatchEntriesResponse> next() {
            ClusterMetadata before = seen;
            if (before == null) {
                return metadata.latest().map(latest -> difference(ClusterMetadata.EMPTY, latest));
            }
            waiting = metadata.view()
                    .until(now -> !now.entriesUnder(prefix).equals(before.entriesUnder(prefix)), WATCH_CHECK);
            return waiting.then(changed -> {
                if (closed) {
                    throw new RequestException(ERROR_REASON_UNAVAILABLE, "the watch is closed");
                }
                // A node that is cut off would otherwise look like a registry in which nothing happens.
                return changed
                        ? Promise.of(difference(before, metadata.current()))
                        : metadata.latest().then(_ -> next());
            });
        }

        @Override
        public void close() {
            closed = true;
            waiting.succeed(false);
        }

        private WatchEntriesResponse difference(ClusterMetadata before, ClusterMetadata after) {
            seen = after;
            WatchEntriesResponse.Builder changes = WatchEntriesResponse.newBuilder();
            after.entriesUnder(prefix).stream()
                    .filter(entry -> !entry.equals(before.entries().get(entry.getKey())))
                    .forEach(changes::addPut);
            before.entriesUnder(prefix).stream()
                    .map(RegistryEntry::getKey)
                    .filter(key -> !after.entries().containsKey(key))
                    .forEach(changes::addDeletedKeys);
            return changes.build();
        }
    }
}
