package dev.sq.internal.cluster.state;

import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;

/** The latest metadata that this node has applied, on the event loop. */
public final class MetadataView {
    private record Waiter(Predicate<ClusterMetadata> condition, Promise<Boolean> promise) {}

    private final EventLoop loop;
    private final List<Consumer<ClusterMetadata>> listeners = new ArrayList<>();
    private final Set<Waiter> waiters = new LinkedHashSet<>();
    private ClusterMetadata current = ClusterMetadata.EMPTY;
    private volatile FeatureLevel featureLevel = FeatureLevel.ONE;

    public MetadataView(EventLoop loop) {
        this.loop = loop;
    }

    public ClusterMetadata current() {
        return current;
    }

    /** The cluster's level as far as this node has applied it. It only rises. Unlike the rest, it may be read from any thread. */
    public FeatureLevel featureLevel() {
        return featureLevel;
    }

    /** Listeners hear of a change before any waiter does. */
    public void onChange(Consumer<ClusterMetadata> listener) {
        listeners.add(listener);
    }

    public void update(ClusterMetadata metadata) {
        current = metadata;
        featureLevel = metadata.featureLevel();
        List.copyOf(listeners).forEach(listener -> listener.accept(metadata));
        for (Waiter waiter : List.copyOf(waiters)) {
            if (waiter.condition().test(metadata)) {
                waiter.promise().succeed(true);
            }
        }
    }

    /** Gives true once {@code condition} holds, or false after {@code limit}. Completing the promise ends the wait. */
    public Promise<Boolean> until(Predicate<ClusterMetadata> condition, Duration limit) {
        if (condition.test(current)) {
            return Promise.of(true);
        }
        Waiter waiter = new Waiter(condition, new Promise<>());
        waiters.add(waiter);
        EventLoop.Timer timer = loop.schedule(limit, () -> waiter.promise().succeed(false));
        waiter.promise().whenDone(() -> {
            waiters.remove(waiter);
            timer.cancel();
        });
        return waiter.promise();
    }
}
