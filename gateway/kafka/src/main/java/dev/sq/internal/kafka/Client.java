package dev.sq.internal.kafka;

/**
 * The two ends of a connection, and what the event loop remembers of it.
 */
record Client(String localHost, String remoteHost, Rights rights, UnconfirmedBatches unconfirmed) {
    Client(String localHost, String remoteHost, Rights rights) {
        this(localHost, remoteHost, rights, new UnconfirmedBatches());
    }
}
