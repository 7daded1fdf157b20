package dev.sq.internal.lake;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.leader.LeaseStore;
import dev.sq.proto.v1.RegistryEntry;
import java.time.Duration;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** A registry in memory, with leases that last until they are released. */
public final class MemoryRegistry implements KeyValues {
    private record Watcher(String prefix, Runnable onChange) {}

    private final NavigableMap<String, RegistryEntry> entries = new TreeMap<>();
    private final List<Watcher> watchers = new CopyOnWriteArrayList<>();
    private long revision;

    @Override
    public synchronized Optional<RegistryEntry> get(String key) {
        return Optional.ofNullable(entries.get(key));
    }

    @Override
    public synchronized List<RegistryEntry> list(String prefix) {
        return List.copyOf(entries.subMap(prefix, prefix + Character.MAX_VALUE).values());
    }

    @Override
    public synchronized void put(String key, byte[] value) {
        entries.put(
                key,
                RegistryEntry.newBuilder()
                        .setKey(key)
                        .setValue(ByteString.copyFrom(value))
                        .setRevision(++revision)
                        .build());
        tell(key);
    }

    @Override
    public synchronized boolean compareAndSet(String key, long expected, byte[] value) {
        boolean matches = get(key).map(RegistryEntry::getRevision).orElse(0L) == expected;
        if (matches) {
            put(key, value);
        }
        return matches;
    }

    @Override
    public Watch watch(String prefix, Runnable onChange) {
        Watcher watcher = new Watcher(prefix, onChange);
        watchers.add(watcher);
        return () -> watchers.remove(watcher);
    }

    public synchronized void delete(String key) {
        entries.remove(key);
        tell(key);
    }

    LeaseStore leases(Duration ttl) {
        return new LeaseStore() {
            @Override
            public Duration ttl() {
                return ttl;
            }

            @Override
            public Optional<Lease> tryAcquire(String key, String holder) {
                return compareAndSet(key, 0, holder.getBytes(UTF_8))
                        ? get(key).map(entry -> new Held(MemoryRegistry.this, key, entry.getRevision()))
                        : Optional.empty();
            }
        };
    }

    private void tell(String key) {
        watchers.stream()
                .filter(each -> key.startsWith(each.prefix()))
                .forEach(each -> each.onChange().run());
    }

    private record Held(MemoryRegistry registry, String key, long token) implements LeaseStore.Lease {
        @Override
        public boolean renew() {
            return registry.get(key)
                    .filter(entry -> entry.getRevision() == token)
                    .isPresent();
        }

        @Override
        public void release() {
            if (renew()) {
                registry.delete(key);
            }
        }
    }
}
