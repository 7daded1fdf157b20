package dev.sq.internal.transport;

import java.util.Optional;
import javax.net.ssl.TrustManager;

/**
 * What the connections between nodes need to know.
 *
 * @param trust which certificates are those of nodes, if the cluster uses TLS
 * @param heapBytes the size of the heap, from which the bound on unanswered bytes follows
 */
public record PeerSettings(PeerAuthentication authentication, Optional<TrustManager> trust, long heapBytes) {}
