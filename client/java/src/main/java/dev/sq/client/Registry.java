package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;

import com.google.protobuf.ByteString;
import dev.sq.proto.v1.DeleteEntryRequest;
import dev.sq.proto.v1.GetEntryRequest;
import dev.sq.proto.v1.GetEntryResponse;
import dev.sq.proto.v1.GrantLeaseRequest;
import dev.sq.proto.v1.ListEntriesRequest;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.RegistryServiceGrpc;
import dev.sq.proto.v1.RenewLeaseRequest;
import dev.sq.proto.v1.RevokeLeaseRequest;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Supplier;

/**
 * The cluster's small linearizable key-value store. Thread-safe.
 *
 * <p>A change that fails with {@code ERROR_REASON_OUTCOME_UNKNOWN} may have been made; read the key to find out.
 */
public final class Registry implements AutoCloseable {
    /** The revision of a key that does not exist. */
    public static final long ABSENT = 0;

    private final Connections connections;
    private final Duration timeout;

    private Registry(Connections connections, Duration timeout) {
        this.connections = connections;
        this.timeout = timeout;
    }

    /** Tries to connect, and each call, for 30 seconds. It gives up after 5 if every address refuses. */
    public static Registry connect(String servers) {
        return connect(servers, Credentials.none());
    }

    public static Registry connect(String servers, Credentials credentials) {
        return new Registry(
                Connections.openPatiently(servers, credentials, Connections.DEFAULT_TIMEOUT),
                Connections.DEFAULT_TIMEOUT);
    }

    public static Registry connect(String servers, Credentials credentials, Duration connectTimeout, Duration timeout) {
        Connections.positive("timeout", timeout);
        return new Registry(
                Connections.open(servers, credentials, Connections.positive("connectTimeout", connectTimeout)),
                timeout);
    }

    public Optional<RegistryEntry> get(String key) {
        GetEntryResponse response = connections.read(
                RegistryServiceGrpc.getGetEntryMethod(),
                GetEntryRequest.newBuilder().setKey(key).build(),
                timeout);
        return response.hasEntry() ? Optional.of(response.getEntry()) : Optional.empty();
    }

    /** Returns the entries whose keys start with {@code prefix}, in key order. */
    public List<RegistryEntry> list(String prefix) {
        return connections
                .read(
                        RegistryServiceGrpc.getListEntriesMethod(),
                        ListEntriesRequest.newBuilder().setPrefix(prefix).build(),
                        timeout)
                .getEntriesList();
    }

    /** Returns the key's new revision. */
    public long put(String key, byte[] value) {
        return put(request(key, value));
    }

    /** Puts the value only if the key has {@code revision}, and returns its new one, or nothing if it had another. */
    public OptionalLong compareAndSet(String key, long revision, byte[] value) {
        return compareAndSet(key, revision, value, 0);
    }

    /** Like {@link #compareAndSet(String, long, byte[])}, for an entry that is deleted when the lease ends. */
    public OptionalLong compareAndSet(String key, long revision, byte[] value, long leaseId) {
        return unlessConflict(
                () -> OptionalLong.of(
                        put(request(key, value).setExpectedRevision(revision).setLeaseId(leaseId))),
                OptionalLong.empty());
    }

    /** Returns whether the key existed. */
    public boolean delete(String key) {
        return delete(DeleteEntryRequest.newBuilder().setKey(key));
    }

    /** Deletes the key only if it has {@code revision}, and returns whether it did. */
    public boolean compareAndDelete(String key, long revision) {
        return unlessConflict(
                () -> delete(DeleteEntryRequest.newBuilder().setKey(key).setExpectedRevision(revision)), false);
    }

    /** Returns the id of a new lease. It lasts at least {@code ttl} from the start of this call, or of the last renewal. */
    public long grantLease(Duration ttl) {
        return connections
                .read(
                        RegistryServiceGrpc.getGrantLeaseMethod(),
                        GrantLeaseRequest.newBuilder().setTtlMs(ttl.toMillis()).build(),
                        timeout)
                .getLeaseId();
    }

    /** Throws {@code ERROR_REASON_NOT_FOUND} if the lease has ended. */
    public void renewLease(long leaseId) {
        connections.read(
                RegistryServiceGrpc.getRenewLeaseMethod(),
                RenewLeaseRequest.newBuilder().setLeaseId(leaseId).build(),
                timeout);
    }

    public void revokeLease(long leaseId) {
        connections.read(
                RegistryServiceGrpc.getRevokeLeaseMethod(),
                RevokeLeaseRequest.newBuilder().setLeaseId(leaseId).build(),
                timeout);
    }

    /** Follows the entries whose keys start with {@code prefix}. */
    public RegistryWatch watch(String prefix) {
        return new RegistryWatch(connections, prefix);
    }

    @Override
    public void close() {
        connections.close();
    }

    private static PutEntryRequest.Builder request(String key, byte[] value) {
        return PutEntryRequest.newBuilder().setKey(key).setValue(ByteString.copyFrom(value));
    }

    private long put(PutEntryRequest.Builder request) {
        return connections
                .change(RegistryServiceGrpc.getPutEntryMethod(), request.build(), timeout)
                .getRevision();
    }

    private boolean delete(DeleteEntryRequest.Builder request) {
        return connections
                .change(RegistryServiceGrpc.getDeleteEntryMethod(), request.build(), timeout)
                .getExisted();
    }

    private static <T> T unlessConflict(Supplier<T> change, T otherwise) {
        try {
            return change.get();
        } catch (SqException failure) {
            if (failure.reason() == ERROR_REASON_CONFLICT) {
                return otherwise;
            }
            throw failure;
        }
    }
}
