package dev.sq.internal.kafka;

import java.util.HashMap;
import java.util.Map;

/**
 * The two ends of a connection, and what the event loop remembers of it.
 *
 * @param openings by partition, the idempotent producer whose very first batch has been sent and not yet written
 */
record Client(String localHost, String remoteHost, Rights rights, Map<String, Long> openings) {
    Client(String localHost, String remoteHost, Rights rights) {
        this(localHost, remoteHost, rights, new HashMap<>());
    }
}
