package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.THE_REGISTRY_IS_LINEARIZABLE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import com.google.protobuf.ByteString;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.GetEntryRequest;
import dev.sq.proto.v1.GetEntryResponse;
import dev.sq.proto.v1.ListEntriesRequest;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;

/**
 * Clients that race to read, put and compare-and-set one key. Each write has a value of its own and revisions name the
 * order that the registry claims, so it is enough to check that this order agrees with real time and with each result.
 */
final class RegistryClients {
    private static final String KEY = "contested";

    private final Simulation simulation;
    private final NavigableMap<Long, String> values = new TreeMap<>(Map.of(0L, ""));
    private final Map<String, Long> revisions = new HashMap<>(Map.of("", 0L));

    /** The revision that each write attempted so far expected, or -1 for a plain put. */
    private final Map<String, Long> expectations = new HashMap<>(Map.of("", -1L));

    private final Set<String> refused = new HashSet<>();
    private long latestSeen;
    private long completed;

    RegistryClients(Simulation simulation, int clients) {
        this.simulation = simulation;
        IntStream.range(0, clients).forEach(_ -> act(0));
    }

    long completed() {
        return completed;
    }

    private void act(long knownRevision) {
        SimWorld world = simulation.world();
        int choice = world.random().nextInt(4);
        Promise<Long> operation = choice < 2 ? read(latestSeen) : write(choice == 2 ? knownRevision : -1);
        Duration pause = world.between(Duration.ZERO, Duration.ofMillis(1500));
        operation.onResult(
                revision -> world.schedule(pause, () -> act(revision)),
                _ -> world.schedule(pause, () -> act(knownRevision)));
    }

    private Promise<Long> read(long floor) {
        return simulation
                .anyNode()
                .call(simulation.world().chance(0.7) ? RegistryClients::get : RegistryClients::list)
                .map(entry -> {
                    long revision = entry.getRevision();
                    THE_REGISTRY_IS_LINEARIZABLE.require(
                            revision >= floor,
                            () -> "a read that began after revision " + floor + " was seen gave " + revision);
                    return observe(revision, entry.getValue().toStringUtf8());
                });
    }

    private static Promise<RegistryEntry> get(Broker broker) throws RequestException {
        return broker.registry()
                .get(GetEntryRequest.newBuilder().setKey(KEY).build())
                .map(GetEntryResponse::getEntry);
    }

    private static Promise<RegistryEntry> list(Broker broker) {
        return broker.registry()
                .list(ListEntriesRequest.newBuilder().setPrefix(KEY).build())
                .map(response ->
                        response.getEntriesCount() == 0 ? RegistryEntry.getDefaultInstance() : response.getEntries(0));
    }

    private Promise<Long> write(long expected) {
        String value = "value-" + expectations.size();
        long floor = latestSeen;
        expectations.put(value, expected);
        PutEntryRequest.Builder request =
                PutEntryRequest.newBuilder().setKey(KEY).setValue(ByteString.copyFromUtf8(value));
        if (expected >= 0) {
            request.setExpectedRevision(expected);
        }
        return simulation
                .anyNode()
                .call(broker -> broker.registry().put(request.build()))
                .map(response -> {
                    THE_REGISTRY_IS_LINEARIZABLE.require(
                            response.getRevision() > floor,
                            () -> "a write that began after revision " + floor + " got " + response.getRevision());
                    return observe(response.getRevision(), value);
                })
                .recover(failure -> {
                    ErrorReason reason = RequestException.of(failure).reason();
                    if (reason == ERROR_REASON_CONFLICT || reason == ERROR_REASON_NO_LEADER) {
                        refused.add(value);
                        THE_REGISTRY_IS_LINEARIZABLE.require(
                                !revisions.containsKey(value), () -> value + " was refused, and yet read");
                    }
                    // A conflict means that the key had moved on, which any later read must show.
                    return reason == ERROR_REASON_CONFLICT
                            ? read(Math.max(latestSeen, expected + 1))
                            : Promise.failed(failure);
                });
    }

    private long observe(long revision, String value) {
        THE_REGISTRY_IS_LINEARIZABLE.require(
                expectations.containsKey(value) && !refused.contains(value),
                () -> value + " was never written, or was refused");
        THE_REGISTRY_IS_LINEARIZABLE.require(
                values.computeIfAbsent(revision, _ -> value).equals(value),
                () -> "revision " + revision + " has two values");
        THE_REGISTRY_IS_LINEARIZABLE.require(
                revisions.computeIfAbsent(value, _ -> revision) == revision, () -> value + " was written twice");
        checkNothingCameBetween(revision);
        Optional.ofNullable(values.higherKey(revision)).ifPresent(this::checkNothingCameBetween);
        latestSeen = Math.max(latestSeen, revision);
        completed++;
        return revision;
    }

    private void checkNothingCameBetween(long revision) {
        long expected = expectations.getOrDefault(values.get(revision), -1L);
        THE_REGISTRY_IS_LINEARIZABLE.require(
                expected < 0 || Objects.equals(values.lowerKey(revision), expected),
                () -> "revision " + revision + " expected " + expected + ", but came after "
                        + values.lowerKey(revision));
    }
}
