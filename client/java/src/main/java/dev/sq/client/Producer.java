package dev.sq.client;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.protocol.Protocol;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Sends messages. Thread-safe, and meant to be shared.
 *
 * <p>Messages for one partition are written in the order in which they were sent. A failed attempt is retried until the
 * timeout, and a retry never writes a message twice. The first message for a topic creates it.
 *
 * <pre>{@code
 * try (Producer producer = Producer.connect("127.0.0.1:6060")) {
 *     SendResult result = producer.send(ProducerMessage.of("orders", "{\"id\":1}").withKey("customer-7"));
 * }
 * }</pre>
 */
public final class Producer implements AutoCloseable {
    private final Dispatcher dispatcher;

    private Producer(Dispatcher dispatcher) {
        this.dispatcher = dispatcher;
    }

    /** Connects with the default settings. */
    public static Producer connect(String servers) {
        return builder(servers).connect();
    }

    public static Builder builder(String servers) {
        return new Builder(servers);
    }

    /** Sends a message at once, and waits until it is acknowledged. */
    public SendResult send(ProducerMessage message) {
        return sendBatch(List.of(message)).get(0);
    }

    /**
     * Sends messages at once, and waits until all are acknowledged. Those for one partition are written together or not
     * at all, with consecutive offsets; those without a key or partition all go to the same one.
     */
    public List<SendResult> sendBatch(List<ProducerMessage> messages) {
        return dispatcher.sendTogether(messages);
    }

    /**
     * Queues a message, waiting only while the buffer is full or the topic is looked up for the first time. Futures
     * complete on a thread of the producer, in order for each partition.
     */
    public CompletableFuture<SendResult> sendAsync(ProducerMessage message) {
        CompletableFuture<SendResult> future = new CompletableFuture<>();
        sendAsync(message, (result, failure) -> {
            if (failure == null) {
                future.complete(result);
            } else {
                future.completeExceptionally(failure);
            }
        });
        return future;
    }

    /**
     * Queues a message as {@link #sendAsync(ProducerMessage)} does. The callback runs once: on a thread of the producer,
     * or on this one if the message is refused before it is queued.
     */
    public void sendAsync(ProducerMessage message, SendCallback callback) {
        try {
            dispatcher.enqueue(message, requireNonNull(callback));
        } catch (SqException refused) {
            callback.done(null, refused);
        }
    }

    /** Sends what is queued now, and waits for its futures and callbacks. They tell of any failure. */
    public void flush() {
        dispatcher.flush();
    }

    /** Flushes, and disconnects. */
    @Override
    public void close() {
        dispatcher.close();
    }

    /** A producer's settings. */
    public static final class Builder {
        private final String servers;
        private Credentials credentials = Credentials.none();
        private Ack ack = Ack.ALL;
        private Compression compression = Compression.NONE;
        private int batchBytes = 128 * 1024;
        private Duration linger = Duration.ofMillis(2);
        private int maxInFlight = 8;
        private long bufferBytes = 32 * 1024 * 1024;
        private Duration timeout = Connections.DEFAULT_TIMEOUT;
        private Duration retryBackoff = Duration.ofMillis(20);
        private @Nullable Duration connectTimeout;

        private Builder(String servers) {
            this.servers = servers;
        }

        /** The token and TLS; neither by default. */
        public Builder credentials(Credentials given) {
            credentials = requireNonNull(given);
            return this;
        }

        /** When a send counts as done; {@link Ack#ALL} by default. */
        public Builder ack(Ack when) {
            ack = requireNonNull(when);
            return this;
        }

        /**
         * How batches are compressed; {@link Compression#NONE} by default. A cluster below feature level 2 gets them
         * uncompressed until it has reached that level.
         */
        public Builder compression(Compression codec) {
            compression = requireNonNull(codec);
            return this;
        }

        /**
         * The size at which a batch is sent without lingering; 128 KiB by default, and at most 4 MiB. With compression it
         * fills until it should compress to this size, up to four times this and 500 KiB.
         */
        public Builder batchBytes(int bytes) {
            batchBytes = (int) within("batchBytes", bytes, 4 * 1024 * 1024);
            return this;
        }

        /** How long {@link #sendAsync} waits for more messages to fill a batch; 2 ms by default. */
        public Builder linger(Duration wait) {
            linger = wait.isZero() ? wait : Connections.positive("linger", wait);
            return this;
        }

        /** How many batches for one partition may be unanswered; 8 by default, and at most 16. */
        public Builder maxInFlight(int batches) {
            maxInFlight = (int) within("maxInFlight", batches, Protocol.REMEMBERED_BATCHES);
            return this;
        }

        /** How much may be queued before sending blocks, counted before compression; 32 MiB by default. */
        public Builder bufferBytes(long bytes) {
            bufferBytes = within("bufferBytes", bytes, Long.MAX_VALUE);
            return this;
        }

        /** How long a message is tried, and how long a send waits for room in the buffer; 30 seconds by default. */
        public Builder timeout(Duration limit) {
            timeout = Connections.positive("timeout", limit);
            return this;
        }

        /** The pause before the first retry, which doubles up to sixteen times this; 20 ms by default. */
        public Builder retryBackoff(Duration pause) {
            retryBackoff = Connections.positive("retryBackoff", pause);
            return this;
        }

        /**
         * How long {@link #connect} tries to reach a node. By default that is 5 seconds if every address refuses, and
         * otherwise the {@link #timeout}.
         */
        public Builder connectTimeout(Duration limit) {
            connectTimeout = Connections.positive("connectTimeout", limit);
            return this;
        }

        public Producer connect() {
            ProducerSettings settings = new ProducerSettings(
                    ack, compression, batchBytes, linger, maxInFlight, bufferBytes, timeout, retryBackoff);
            return new Producer(new Dispatcher(
                    connectTimeout == null
                            ? Connections.openPatiently(servers, credentials, timeout)
                            : Connections.open(servers, credentials, connectTimeout),
                    settings));
        }

        private static long within(String name, long value, long most) {
            if (value < 1 || value > most) {
                throw new IllegalArgumentException(name + " must be from 1 to " + most + ", not " + value);
            }
            return value;
        }
    }
}
