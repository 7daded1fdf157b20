package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.LEASES_LAST_THEIR_TIME;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.GrantLeaseRequest;
import dev.sq.proto.v1.GrantLeaseResponse;
import dev.sq.proto.v1.RenewLeaseRequest;
import java.time.Duration;

/**
 * Holds a lease, and sometimes renews it too late. Whatever the nodes' wall clocks say, it must last for its time from
 * when the last renewal was sent, since its holder acts as the only leader for that long.
 */
final class LeaseHolder extends Client {
    private static final int TTL_MILLIS = 2000;
    private static final long SURE_MILLIS = (long) (TTL_MILLIS / (1 + Swarm.MOST_CLOCK_DRIFT)) - 1;
    private static final long NONE = 0;

    private long leaseId = NONE;
    private long validUntilMillis;

    LeaseHolder(Simulation simulation) {
        super(simulation, Duration.ofMillis(2500));
        world.every(Duration.ofMillis(100), this::check);
    }

    @Override
    Promise<Long> step() {
        long sentMillis = world.monotonicMillis();
        return (leaseId == NONE ? grant() : renew()).map(held -> {
            leaseId = held;
            validUntilMillis = sentMillis + SURE_MILLIS;
            return held;
        });
    }

    private Promise<Long> grant() {
        GrantLeaseRequest request =
                GrantLeaseRequest.newBuilder().setTtlMs(TTL_MILLIS).build();
        return simulation
                .anyNode()
                .call(broker -> broker.registry().grant(request))
                .map(GrantLeaseResponse::getLeaseId);
    }

    private Promise<Long> renew() {
        RenewLeaseRequest request =
                RenewLeaseRequest.newBuilder().setLeaseId(leaseId).build();
        return simulation
                .anyNode()
                .call(broker -> broker.registry().renew(request))
                .map(_ -> leaseId)
                .recover(failure -> {
                    if (RequestException.of(failure).reason() == ERROR_REASON_NOT_FOUND) {
                        ended();
                    }
                    throw failure;
                });
    }

    private void check() {
        if (world.monotonicMillis() < validUntilMillis) {
            ClusterMetadata metadata = simulation.metadata();
            if (metadata.nextId() > leaseId && !metadata.leases().containsKey(leaseId)) {
                ended();
            }
        }
    }

    private void ended() {
        long earlyMillis = validUntilMillis - world.monotonicMillis();
        LEASES_LAST_THEIR_TIME.require(
                earlyMillis <= 0, () -> "the lease " + leaseId + " ended " + earlyMillis + " ms early");
        leaseId = NONE;
    }
}
