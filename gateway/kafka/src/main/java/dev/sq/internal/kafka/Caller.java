package dev.sq.internal.kafka;

/** What a request's header and connection say about it. */
record Caller(short version, String clientId, Client client) {
    Rights rights() {
        return client.rights();
    }
}
