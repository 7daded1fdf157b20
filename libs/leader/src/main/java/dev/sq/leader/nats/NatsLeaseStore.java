package dev.sq.leader.nats;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.leader.LeaseStore;
import io.nats.client.Connection;
import io.nats.client.JetStreamApiException;
import io.nats.client.KeyValue;
import io.nats.client.api.KeyValueConfiguration;
import io.nats.client.api.KeyValueEntry;
import io.nats.client.api.StorageType;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.UUID;

/** Keeps each lease as a key of a JetStream bucket, whose own time to live ends it. The token is the revision that created it. */
public final class NatsLeaseStore implements LeaseStore {
    private static final int STREAM_NAME_IN_USE = 10058;
    private static final int WRONG_LAST_SEQUENCE = 10071;

    private final KeyValue bucket;
    private final Duration ttl;

    private NatsLeaseStore(KeyValue bucket, Duration ttl) {
        this.bucket = bucket;
        this.ttl = ttl;
    }

    /**
     * Opens a bucket, and creates it if there is none, with one replica. For more, create it yourself.
     *
     * @throws IllegalArgumentException if it exists with another time to live
     */
    public static NatsLeaseStore open(Connection nats, String name, Duration ttl) throws IOException {
        if (ttl.toMillis() < 500) {
            throw new IllegalArgumentException("a lease lasts at least 500 ms");
        }
        try {
            try {
                nats.keyValueManagement()
                        .create(KeyValueConfiguration.builder()
                                .name(name)
                                .ttl(ttl)
                                .storageType(StorageType.File)
                                .build());
            } catch (JetStreamApiException refused) {
                if (refused.getApiErrorCode() != STREAM_NAME_IN_USE) {
                    throw refused;
                }
            }
            Duration actual = nats.keyValueManagement().getStatus(name).getTtl();
            if (!ttl.equals(actual)) {
                throw new IllegalArgumentException(
                        "the bucket " + name + " has the time to live " + actual + ", not " + ttl);
            }
            return new NatsLeaseStore(nats.keyValue(name), ttl);
        } catch (JetStreamApiException refused) {
            throw new IOException("NATS refused the bucket " + name + ": " + refused.getMessage(), refused);
        }
    }

    @Override
    public Duration ttl() {
        return ttl;
    }

    @Override
    public Optional<Lease> tryAcquire(String key, String holder) throws IOException, JetStreamApiException {
        // The second line tells this lease from any other of the same holder.
        byte[] value = (holder + "\n" + UUID.randomUUID()).getBytes(UTF_8);
        try {
            return Optional.of(new Held(key, value, bucket.create(key, value)));
        } catch (JetStreamApiException refused) {
            requireConflict(refused);
            return Optional.empty();
        }
    }

    private static void requireConflict(JetStreamApiException refused) throws JetStreamApiException {
        if (refused.getApiErrorCode() != WRONG_LAST_SEQUENCE) {
            throw refused;
        }
    }

    /** It asks for the revision each time, since an update whose answer was lost may have changed it. */
    private final class Held implements Lease {
        private final String key;
        private final byte[] value;
        private final long token;

        Held(String key, byte[] value, long token) {
            this.key = key;
            this.value = value;
            this.token = token;
        }

        @Override
        public long token() {
            return token;
        }

        @Override
        public boolean renew() throws IOException, JetStreamApiException {
            OptionalLong revision = revision();
            if (revision.isPresent()) {
                bucket.update(key, value, revision.getAsLong());
            }
            return revision.isPresent();
        }

        @Override
        public void release() throws IOException, JetStreamApiException {
            for (OptionalLong revision = revision(); revision.isPresent(); revision = revision()) {
                try {
                    bucket.delete(key, revision.getAsLong());
                    return;
                } catch (JetStreamApiException refused) {
                    requireConflict(refused);
                }
            }
        }

        private OptionalLong revision() throws IOException, JetStreamApiException {
            KeyValueEntry entry = bucket.get(key);
            return entry != null && Arrays.equals(entry.getValue(), value)
                    ? OptionalLong.of(entry.getRevision())
                    : OptionalLong.empty();
        }
    }
}
