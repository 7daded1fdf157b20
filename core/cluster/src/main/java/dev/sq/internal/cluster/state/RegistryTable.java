package dev.sq.internal.cluster.state;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.LeaseState;
import dev.sq.internal.cluster.proto.MetadataSnapshot;
import dev.sq.proto.v1.DeleteEntryRequest;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import java.util.NavigableMap;

/** The registry's entries and leases. An entry's revision is the index of the command that put it. */
final class RegistryTable {
    private static final long MAX_ENTRIES = RegistryUsage.CAPACITY.entries();
    private static final long MAX_BYTES = RegistryUsage.CAPACITY.bytes();
    private static final long MAX_LEASES = RegistryUsage.CAPACITY.leases();

    private final Table<String, RegistryEntry> entries = new Table<>();
    private final Table<Long, LeaseState> leases = new Table<>();

    void put(PutEntryRequest request, long revision) throws RequestException {
        if (request.hasExpectedRevision()) {
            expect(request.getKey(), request.getExpectedRevision());
        }
        if (request.getLeaseId() != 0) {
            lease(request.getLeaseId());
        }
        int count = 1;
        long bytes = request.getKey().length() + (long) request.getValue().size();
        for (RegistryEntry other : entries().values()) {
            if (!other.getKey().equals(request.getKey())) {
                count++;
                bytes += other.getKey().length() + other.getValue().size();
            }
        }
        if (count > MAX_ENTRIES || bytes > MAX_BYTES) {
            throw new RequestException(
                    ERROR_REASON_LIMIT_REACHED,
                    "the registry holds at most " + MAX_ENTRIES + " entries and " + MAX_BYTES + " bytes");
        }
        entries.put(
                request.getKey(),
                RegistryEntry.newBuilder()
                        .setKey(request.getKey())
                        .setValue(request.getValue())
                        .setRevision(revision)
                        .setLeaseId(request.getLeaseId())
                        .build());
    }

    boolean delete(DeleteEntryRequest request) throws RequestException {
        if (request.hasExpectedRevision()) {
            expect(request.getKey(), request.getExpectedRevision());
        }
        boolean existed = entries.get(request.getKey()) != null;
        entries.remove(request.getKey());
        return existed;
    }

    long grant(long id, long ttlMillis, long index) throws RequestException {
        if (leases().size() >= MAX_LEASES) {
            throw new RequestException(
                    ERROR_REASON_LIMIT_REACHED, "the registry holds at most " + MAX_LEASES + " leases");
        }
        leases.put(
                id,
                LeaseState.newBuilder()
                        .setId(id)
                        .setTtlMs(ttlMillis)
                        .setRenewedIndex(index)
                        .build());
        return id;
    }

    void renew(long id, long index) throws RequestException {
        leases.put(id, lease(id).toBuilder().setRenewedIndex(index).build());
    }

    void revoke(long id) {
        leases.remove(id);
        entries().values().stream()
                .filter(entry -> id != 0 && entry.getLeaseId() == id)
                .forEach(entry -> entries.remove(entry.getKey()));
    }

    void expire(LeaseState seen) {
        if (seen.equals(leases.get(seen.getId()))) {
            revoke(seen.getId());
        }
    }

    private LeaseState lease(long id) throws RequestException {
        LeaseState lease = leases.get(id);
        if (lease == null) {
            throw new RequestException(ERROR_REASON_NOT_FOUND, "the lease " + id + " has ended, or never existed");
        }
        return lease;
    }

    private void expect(String key, long revision) throws RequestException {
        RegistryEntry entry = entries.get(key);
        long actual = entry == null ? 0 : entry.getRevision();
        if (actual != revision) {
            throw new RequestException(ERROR_REASON_CONFLICT, "the key has revision " + actual + ", not " + revision);
        }
    }

    NavigableMap<String, RegistryEntry> entries() {
        return entries.freeze();
    }

    NavigableMap<Long, LeaseState> leases() {
        return leases.freeze();
    }

    void install(MetadataSnapshot snapshot) {
        entries.reset(snapshot.getEntriesList(), RegistryEntry::getKey);
        leases.reset(snapshot.getLeasesList(), LeaseState::getId);
    }
}
