package dev.sq.internal.lake;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.leader.LeaseStore;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;

/** One worker's connection to a cluster in memory. A call that its faults fail throws, as one over a network would. */
record MemoryClient(KeyValues entries, MemoryRegistry leased, Topics logs, Faults faults) implements LakeCluster {
    @Override
    public KeyValues registry() {
        return new KeyValues() {
            @Override
            public Optional<RegistryEntry> get(String key) {
                return call(Faults.Call.GET, key, () -> entries.get(key));
            }

            @Override
            public List<RegistryEntry> list(String prefix) {
                return call(Faults.Call.GET, prefix, () -> entries.list(prefix));
            }

            @Override
            public void put(String key, byte[] value) {
                call(Faults.Call.SET, key, () -> {
                    entries.put(key, value);
                    return true;
                });
            }

            @Override
            public boolean compareAndSet(String key, long revision, byte[] value) {
                return call(Faults.Call.SET, key, () -> entries.compareAndSet(key, revision, value));
            }

            @Override
            public Watch watch(String prefix, Runnable onChange) {
                return entries.watch(prefix, onChange);
            }
        };
    }

    @Override
    public Topics topics() {
        return new Topics() {
            @Override
            public List<TopicInfo> list() {
                return call(Faults.Call.DESCRIBE, "", logs::list);
            }

            @Override
            public DescribeTopicResponse describe(String topic) {
                return call(Faults.Call.DESCRIBE, topic, () -> logs.describe(topic));
            }

            @Override
            public Arrivals watch(String topic, Map<Integer, Long> offsets) {
                return call(Faults.Call.DESCRIBE, topic, () -> logs.watch(topic, offsets));
            }

            @Override
            public Feed follow(String topic, Map<Integer, Long> offsets) {
                return call(Faults.Call.DESCRIBE, topic, () -> logs.follow(topic, offsets));
            }

            @Override
            public List<Topics.Message> read(String topic, int partition, long offset, int count) {
                return call(Faults.Call.DESCRIBE, topic, () -> logs.read(topic, partition, offset, count));
            }

            @Override
            public long append(String topic, byte[] value) {
                return call(Faults.Call.APPEND, topic, () -> logs.append(topic, value));
            }
        };
    }

    @Override
    public LeaseStore leases(Duration ttl) {
        return leased.leases(ttl);
    }

    @Override
    public int nodeCount() {
        return 1;
    }

    @Override
    public void share(PoisonGuard guard) {
        // The workers of a test have one guard.
    }

    private <T> T call(Faults.Call call, String key, Supplier<T> effect) {
        List<T> result = new ArrayList<>();
        try {
            faults.around(call, key, () -> result.add(effect.get()));
        } catch (IOException failure) {
            throw LakeException.unavailable(String.valueOf(failure.getMessage()), failure);
        }
        return result.getFirst();
    }
}
