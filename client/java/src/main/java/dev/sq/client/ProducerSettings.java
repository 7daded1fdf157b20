package dev.sq.client;

import java.time.Duration;

/** See {@link Producer.Builder}. */
record ProducerSettings(
        Ack ack,
        Compression compression,
        int batchBytes,
        Duration linger,
        int maxInFlight,
        long bufferBytes,
        Duration timeout,
        Duration retryBackoff) {}
