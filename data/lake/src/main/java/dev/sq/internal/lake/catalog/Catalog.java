package dev.sq.internal.lake.catalog;

import dev.sq.client.Registry;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.proto.LakeDeclaration;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeStateOrBuilder;
import dev.sq.proto.v1.RegistryEntry;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;

/** The one registry entry that says what the lake holds. Thread-safe. */
public final class Catalog {
    public static final LakeDeclaration DEFAULTS = LakeDeclaration.newBuilder()
            .addTopics("events")
            .setErrorsRetentionMs(Duration.ofDays(30).toMillis())
            .build();

    /** Half of what the registry takes, so that what users declare always leaves room for commits. */
    private static final int MAX_DECLARED_BYTES = 128 * 1024;

    private static final int MAX_TABLES = 500;
    private static final int MAX_ATTEMPTS = 100;

    private final KeyValues registry;
    private final ReentrantLock turn = new ReentrantLock(true);

    public Catalog(Registry registry) {
        this(KeyValues.of(registry));
    }

    public Catalog(KeyValues registry) {
        this.registry = registry;
    }

    public LakeState read() {
        return stateOf(registry.get(Stored.CATALOG));
    }

    /**
     * Applies a change, again and again until no other has come between, and returns the result. After an exception from the
     * registry it may have been made all the same.
     */
    public LakeState update(Consumer<LakeState.Builder> change) {
        turn.lock();
        try {
            for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
                long began = System.nanoTime();
                Optional<RegistryEntry> entry = registry.get(Stored.CATALOG);
                LakeState before = stateOf(entry);
                LakeState.Builder builder = before.toBuilder();
                change.accept(builder);
                if (builder.build().equals(before)) {
                    return before;
                }
                // A restored catalog brings its own sequence, and its fence stops every commit below that.
                long sequence = Math.max(before.getSequence(), builder.getSequence()) + 1;
                LakeState after = builder.setSequence(sequence).build();
                long revision = entry.map(RegistryEntry::getRevision).orElse(Registry.ABSENT);
                if (registry.compareAndSet(Stored.CATALOG, revision, after.toByteArray())) {
                    return after;
                }
                // Back off for as long as this commit took, since a competing commit needs about the same.
                LockSupport.parkNanos(ThreadLocalRandom.current().nextLong(System.nanoTime() - began + 1));
            }
            throw LakeException.unavailable("too many others are changing the lake's catalog");
        } finally {
            turn.unlock();
        }
    }

    /** Like {@link #update}, for what a user asks for, which has limits. */
    public LakeState declare(Consumer<LakeState.Builder> change) {
        return update(state -> {
            int before = state.build().getSerializedSize();
            change.accept(state);
            if (state.getTablesCount() > MAX_TABLES) {
                throw LakeException.invalid("a lake has at most " + MAX_TABLES + " tables");
            } else if (state.build().getSerializedSize() > Math.max(before, MAX_DECLARED_BYTES)) {
                throw LakeException.invalid("the lake's catalog would pass its limit of 128 KiB");
            }
        });
    }

    /** Calls {@code onChange} soon after the catalog changes. */
    public KeyValues.Watch watch(Runnable onChange) {
        return registry.watch(Stored.CATALOG, onChange);
    }

    /** Throws if the store has outrun this catalog, so that nothing may be committed or deleted on its word. */
    public static void requireWritable(LakeStateOrBuilder state) {
        if (!state.getHalted().isEmpty()) {
            throw LakeException.unavailable(state.getHalted());
        }
    }

    /** Makes the change in hand also stop every transaction that has begun. */
    public static void fence(LakeState.Builder state) {
        state.setFence(state.getSequence() + 1);
    }

    private static LakeState stateOf(Optional<RegistryEntry> entry) {
        return entry.map(each ->
                        Stored.parse(LakeState.parser(), each.getValue().toByteArray(), LakeState::getFormatVersion))
                .orElseGet(() -> LakeState.newBuilder()
                        .setFormatVersion(Stored.FORMAT_VERSION)
                        .setDeclared(DEFAULTS)
                        .build());
    }
}
