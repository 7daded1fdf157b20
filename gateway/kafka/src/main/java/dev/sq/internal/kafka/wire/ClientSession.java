package dev.sq.internal.kafka.wire;

/**
 * The two ends of a connection, and what the event loop remembers of it.
 */
public record ClientSession(String localHost, String remoteHost, Rights rights, UnconfirmedBatches unconfirmed) {
    public ClientSession(String localHost, String remoteHost, Rights rights) {
        this(localHost, remoteHost, rights, new UnconfirmedBatches());
    }
}
