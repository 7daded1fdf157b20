package dev.sq.internal.access;

import dev.sq.client.Credentials;
import dev.sq.internal.transport.PeerAuthentication;
import dev.sq.internal.transport.PeerSettings;
import java.util.Optional;

/**
 * What the listeners of one process share.
 *
 * @param credentials what code in the process gives to reach the cluster
 * @param maxConnections for each listener
 */
public record Access(
        Gate gate,
        PeerAuthentication peers,
        Optional<Tls> tls,
        Credentials credentials,
        int maxConnections,
        GatewayMemory memory) {
    public PeerSettings peerSettings() {
        return new PeerSettings(peers, tls.map(Tls::trust), memory.shares().heapBytes());
    }
}
