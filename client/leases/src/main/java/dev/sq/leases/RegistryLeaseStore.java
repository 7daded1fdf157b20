package dev.sq.leases;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.client.SqException;
import dev.sq.leader.LeaseStore;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.RegistryEntry;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;

/** Keeps each lease as a key of SQ's registry, whose value is the holder's id. The token is the key's revision. */
public final class RegistryLeaseStore implements LeaseStore {
    private final Registry registry;
    private final Duration ttl;

    /** The time to live is from 500 ms to a day. The caller still owns the registry. */
    public RegistryLeaseStore(Registry registry, Duration ttl) {
        if (ttl.toMillis() < 500 || ttl.compareTo(Duration.ofDays(1)) > 0) {
            throw new IllegalArgumentException("a lease lasts from 500 ms to a day");
        }
        this.registry = registry;
        this.ttl = Duration.ofMillis(ttl.toMillis());
    }

    @Override
    public Duration ttl() {
        return ttl;
    }

    @Override
    public Optional<Lease> tryAcquire(String key, String holder) {
        try {
            Optional<RegistryEntry> held = registry.get(key);
            if (held.isPresent() && held.get().getLeaseId() == 0) {
                throw new IllegalArgumentException(
                        "the registry holds " + key + " without a lease, so it would never be free");
            }
            return held.isPresent() ? Optional.empty() : acquire(key, holder);
        } catch (SqException failure) {
            throw failure.reason() == ErrorReason.ERROR_REASON_INVALID_REQUEST
                    ? new IllegalArgumentException(failure.getMessage(), failure)
                    : failure;
        }
    }

    private Optional<Lease> acquire(String key, String holder) {
        long leaseId = registry.grantLease(ttl);
        OptionalLong revision = OptionalLong.empty();
        try {
            revision = registry.compareAndSet(key, Registry.ABSENT, holder.getBytes(UTF_8), leaseId);
        } finally {
            if (revision.isEmpty()) {
                registry.revokeLease(leaseId);
            }
        }
        return revision.isPresent()
                ? Optional.of(new Held(registry, key, leaseId, revision.getAsLong()))
                : Optional.empty();
    }

    private record Held(Registry registry, String key, long leaseId, long token) implements Lease {
        @Override
        public boolean renew() {
            try {
                registry.renewLease(leaseId);
            } catch (SqException failure) {
                if (failure.reason() == ErrorReason.ERROR_REASON_NOT_FOUND) {
                    return false;
                }
                throw failure;
            }
            // The lease outlives a key that someone has deleted.
            return registry.get(key)
                    .filter(entry -> entry.getRevision() == token)
                    .isPresent();
        }

        @Override
        public void release() {
            registry.revokeLease(leaseId);
        }
    }
}
