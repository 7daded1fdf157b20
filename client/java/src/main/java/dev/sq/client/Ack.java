package dev.sq.client;

import dev.sq.proto.v1.AckMode;

/** When a send counts as done. */
public enum Ack {
    /** When the message is synced on a majority of its partition's replicas. */
    ALL(AckMode.ACK_MODE_ALL),
    /** When it is synced on the leader. A failover can lose it. */
    LOCAL(AckMode.ACK_MODE_LOCAL),
    /** When a node has queued it. It has no offset yet, and any failure can lose it. */
    NONE(AckMode.ACK_MODE_NONE);

    final AckMode mode;

    Ack(AckMode mode) {
        this.mode = mode;
    }
}
