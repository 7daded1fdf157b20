package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Quota;
import dev.sq.internal.access.Resource;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.cluster.state.RegistryUsage;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.ToLongFunction;

/**
 * Holds each token to its quota of the registry, and keeps the registry's last quarter for SQ itself. A change that makes nothing
 * larger always passes, so a full registry can be emptied. It checks before a change is proposed, because nodes of different
 * versions must apply a command alike. For the event loop only.
 */
final class RegistryQuotas {
    private static final RegistryUsage OPEN_TO_APPLICATIONS = eighths(6);
    private static final RegistryUsage OPEN_TO_DECLARATIONS = eighths(7);

    /** The most that a node of a cluster has under way at once. */
    private static final RegistryUsage IN_FLIGHT = new RegistryUsage(288 * 1024, 128, 128);

    /** It holds the largest entry, and leaves room for the small changes of other callers. */
    private static final RegistryUsage IN_FLIGHT_FOR_TOKEN = new RegistryUsage(257 * 1024, 64, 64);

    /** What SQ's commands store for an admin, who could otherwise crowd out the workers. */
    private static final List<String> DECLARATIONS =
            List.of("_sq/apply/topics/", "_sq/lake/schemas/", "_sq/pipelines/scripts/", "_sq/tokens/");

    private record Measure(String unit, String flag, ToLongFunction<RegistryUsage> of) {}

    private static final List<Measure> MEASURES = List.of(
            new Measure("bytes", "--max-registry-bytes", RegistryUsage::bytes),
            new Measure("entries", "--max-registry-entries", RegistryUsage::entries),
            new Measure("leases", "--max-leases", RegistryUsage::leases));

    /** What this node has let pass, and the metadata does not show yet. */
    private RegistryUsage pending = RegistryUsage.NONE;

    private final Map<String, RegistryUsage> pendingByToken = new HashMap<>();

    private static RegistryUsage eighths(int count) {
        RegistryUsage all = RegistryUsage.CAPACITY;
        return new RegistryUsage(all.bytes() / 8 * count, all.entries() / 8 * count, all.leases() / 8 * count);
    }

    /** Whether a key is the workers' own, for which all of the registry is open. */
    static boolean isExempt(String key) {
        return Resource.REGISTRY.isReserved(key) && DECLARATIONS.stream().noneMatch(key::startsWith);
    }

    <T> Promise<T> put(Caller caller, ClusterMetadata latest, PutEntryRequest request, Callable<Promise<T>> change)
            throws RequestException {
        RegistryEntry old = latest.entries().get(request.getKey());
        RegistryUsage size =
                RegistryUsage.ofEntry(request.getKey(), request.getValue().size());
        RegistryUsage growth = old == null
                ? size
                : size.minus(RegistryUsage.ofEntry(old.getKey(), old.getValue().size()));
        if (!caller.isAdmin()) {
            checkQuota(
                    caller,
                    latest,
                    RegistryUsage.ofEntries(latest, key -> caller.isChargedFor(Resource.REGISTRY, key)),
                    growth);
        }
        checkReserve(
                latest,
                Resource.REGISTRY.isReserved(request.getKey()) ? OPEN_TO_DECLARATIONS : OPEN_TO_APPLICATIONS,
                growth);
        // The whole size counts, since the entry that this one replaces may be deleted first.
        return whilePending(caller, latest, size, change);
    }

    <T> Promise<T> grant(Caller caller, ClusterMetadata latest, Callable<Promise<T>> change) throws RequestException {
        RegistryUsage growth = RegistryUsage.ofLeases(1);
        if (!caller.isAdmin()) {
            checkQuota(caller, latest, RegistryUsage.ofLeases(LeaseOwners.countOf(caller, latest)), growth);
            growth = growth.plus(LeaseOwners.largestEntryOf(caller));
        }
        checkReserve(latest, OPEN_TO_APPLICATIONS, growth);
        return whilePending(caller, latest, growth, change);
    }

    private void checkQuota(Caller caller, ClusterMetadata latest, RegistryUsage used, RegistryUsage growth)
            throws RequestException {
        Quota quota = caller.quota();
        check(
                latest,
                new RegistryUsage(quota.registryBytes(), quota.registryEntries(), quota.leases()),
                used,
                pendingByToken.getOrDefault(caller.name(), RegistryUsage.NONE),
                growth,
                "the token " + caller.name() + " has a quota of %1$d %2$s in the registry, and %3$d are in use;"
                        + " free some, or create a token with a higher %4$s");
    }

    /** It leaves room for all that the other nodes can have under way, which this one does not see. */
    private void checkReserve(ClusterMetadata latest, RegistryUsage limit, RegistryUsage growth)
            throws RequestException {
        RegistryUsage open = limit;
        for (int other = 1; other < latest.members().size(); other++) {
            open = open.minus(IN_FLIGHT);
        }
        check(
                latest,
                open,
                RegistryUsage.of(latest),
                pending,
                growth,
                "the registry holds %3$d %2$s, and keeps what is beyond %1$d for SQ itself; see sq registry list");
    }

    /** Other nodes may be letting as much pass at this moment, so near a limit each takes one change at a time. */
    private static void check(
            ClusterMetadata latest,
            RegistryUsage limit,
            RegistryUsage used,
            RegistryUsage pending,
            RegistryUsage growth,
            String refusal)
            throws RequestException {
        for (Measure measure : MEASURES) {
            ToLongFunction<RegistryUsage> amount = measure.of();
            long room = amount.applyAsLong(limit) - amount.applyAsLong(used);
            long wanted = amount.applyAsLong(growth);
            long promised = amount.applyAsLong(pending);
            if (wanted > 0 && wanted > room) {
                throw new RequestException(
                        ERROR_REASON_LIMIT_REACHED,
                        refusal.formatted(
                                amount.applyAsLong(limit), measure.unit(), amount.applyAsLong(used), measure.flag()));
            } else if (wanted > 0
                    && promised > 0
                    && (promised + wanted) * latest.members().size() > room) {
                throw new RequestException(
                        ERROR_REASON_BUSY, "other changes may take the room that is left in the registry; try again");
            }
        }
    }

    private static boolean exceeds(RegistryUsage amount, RegistryUsage limit) {
        return MEASURES.stream()
                .anyMatch(each -> each.of().applyAsLong(amount) > each.of().applyAsLong(limit));
    }

    private <T> Promise<T> whilePending(
            Caller caller, ClusterMetadata latest, RegistryUsage size, Callable<Promise<T>> change)
            throws RequestException {
        RegistryUsage ofToken = pendingByToken.getOrDefault(caller.name(), RegistryUsage.NONE);
        if (latest.members().size() > 1
                && (exceeds(pending.plus(size), IN_FLIGHT)
                        || (!caller.isAdmin() && exceeds(ofToken.plus(size), IN_FLIGHT_FOR_TOKEN)))) {
            throw new RequestException(ERROR_REASON_BUSY, "many changes of the registry are under way; try again");
        }
        pending = pending.plus(size);
        pendingByToken.merge(caller.name(), size, RegistryUsage::plus);
        Promise<T> done = Promise.attempt(change);
        done.whenDone(() -> {
            pending = pending.minus(size);
            pendingByToken.computeIfPresent(caller.name(), (_, all) -> all.equals(size) ? null : all.minus(size));
        });
        return done;
    }
}
