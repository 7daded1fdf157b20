package dev.sq.internal.kafka.wire;

/** What a request's header and connection say about it. */
public record RequestContext(short version, String clientId, ClientSession client) {
    public Rights rights() {
        return client.rights();
    }
}
