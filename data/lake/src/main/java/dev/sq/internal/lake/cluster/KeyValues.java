package dev.sq.internal.lake.cluster;

import dev.sq.client.Registry;
import dev.sq.proto.v1.RegistryEntry;
import java.util.List;
import java.util.Optional;

/** The cluster's linearizable registry. A change that throws may have been made all the same. Thread-safe. */
public interface KeyValues {
    /** Ends a watch. */
    interface Watch extends AutoCloseable {
        @Override
        void close();
    }

    Optional<RegistryEntry> get(String key);

    /** In the order of their keys. */
    List<RegistryEntry> list(String prefix);

    void put(String key, byte[] value);

    /** Returns whether the key had the revision, which is 0 for one that is absent. */
    boolean compareAndSet(String key, long revision, byte[] value);

    /** Calls {@code onChange} soon after an entry changes. It is only a hint, as a node that is cut off says nothing. */
    Watch watch(String prefix, Runnable onChange);

    static KeyValues of(Registry registry) {
        return new SdkKeyValues(registry);
    }
}
