package dev.sq.internal.lake.cluster;

import dev.sq.client.Registry;
import dev.sq.client.RegistryWatch;
import dev.sq.client.SqException;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.workers.Worker;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** The registry of a real cluster. */
record SdkKeyValues(Registry registry) implements KeyValues {
    private static final Duration LONG_POLL = Duration.ofHours(1);
    private static final Duration PAUSE_AFTER_REFUSAL = Duration.ofSeconds(1);

    @Override
    public Optional<RegistryEntry> get(String key) {
        return registry.get(key);
    }

    @Override
    public List<RegistryEntry> list(String prefix) {
        return registry.list(prefix);
    }

    @Override
    public void put(String key, byte[] value) {
        registry.put(key, value);
    }

    @Override
    public boolean compareAndSet(String key, long revision, byte[] value) {
        return registry.compareAndSet(key, revision, value).isPresent();
    }

    @Override
    public Watch watch(String prefix, Runnable onChange) {
        Workers watcher = Workers.unlimited();
        watcher.tryAdd(Worker.interruptible(token -> {
            do {
                try (RegistryWatch watch = registry.watch(prefix)) {
                    while (!token.isCancelled()) {
                        watch.poll(LONG_POLL).ifPresent(_ -> onChange.run());
                    }
                } catch (SqException refused) {
                    // Whoever watches also reads now and then, and reports a failure of that.
                }
            } while (!token.await(PAUSE_AFTER_REFUSAL));
        }));
        return watcher::close;
    }
}
