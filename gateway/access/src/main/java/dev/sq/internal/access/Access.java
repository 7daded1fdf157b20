package dev.sq.internal.access;

import dev.sq.client.Credentials;
import java.util.Optional;

/**
 * What the listeners of one process share.
 *
 * @param credentials what code in the process gives to reach the cluster
 * @param maxConnections for each listener
 */
public record Access(
        Gate gate,
        Kinship kinship,
        Optional<Tls> tls,
        Credentials credentials,
        int maxConnections,
        GatewayMemory memory) {}
