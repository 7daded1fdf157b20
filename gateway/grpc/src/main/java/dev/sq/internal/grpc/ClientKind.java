package dev.sq.internal.grpc;

import dev.sq.internal.access.Caller;
import dev.sq.internal.protocol.Protocol;
import io.grpc.Metadata;

/**
 * Whether a call comes from SQ itself, which alone may change SQ's own state and use the room that is kept for it. SQ's workers
 * hold the admin token, or none where there are no tokens, so the kind guards an admin against mistakes and is no secret.
 */
enum ClientKind {
    SQ,
    /** An admin's Java client without a client id, as the workers and commands of SQ 0.1.0 are. */
    UNNAMED,
    APPLICATION;

    private static final Metadata.Key<String> USER_AGENT =
            Metadata.Key.of("user-agent", Metadata.ASCII_STRING_MARSHALLER);

    static ClientKind of(Caller caller, Metadata headers) {
        String id = headers.get(Protocol.CLIENT_ID);
        if (!caller.isAdmin()) {
            return APPLICATION;
        } else if (id != null) {
            return id.equals(Protocol.OWN_CLIENT_ID) ? SQ : APPLICATION;
        }
        return String.valueOf(headers.get(USER_AGENT)).startsWith("grpc-java-") ? UNNAMED : APPLICATION;
    }

    /** Whether a request from such a client is taken as SQ's own. */
    boolean isSq(Object request) {
        return switch (this) {
            case SQ -> true;
            case UNNAMED -> UnnamedWorkers.wouldSend(request);
            case APPLICATION -> false;
        };
    }
}
