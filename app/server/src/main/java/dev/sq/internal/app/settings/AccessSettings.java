package dev.sq.internal.app.settings;

import dev.sq.client.Credentials;
import dev.sq.internal.access.Access;
import dev.sq.internal.access.Gate;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.Secrets;
import dev.sq.internal.access.Tls;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.protocol.Protocol;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Who may call a process, and over what. */
public final class AccessSettings {
    private static final int USUAL_CONNECTIONS = 4096;
    private static final System.Logger LOG = System.getLogger(AccessSettings.class.getName());
    private static final int SHORTEST_SAFE_TOKEN = 16;

    @Option(
            names = "--admin-token",
            descriptionKey = "SQ_ADMIN_TOKEN",
            paramLabel = "TOKEN",
            description = "The same on every node and worker. With it, every call but the health checks needs a token.")
    private @Nullable String adminToken;

    @Option(
            names = "--insecure",
            descriptionKey = "SQ_INSECURE",
            description = "Listen beyond loopback without an admin token.")
    private boolean insecure;

    @Option(
            names = "--tls-cert",
            descriptionKey = "SQ_TLS_CERT",
            paramLabel = "FILE",
            description = "The PEM certificate chain for every listener. It is read again when it changes.")
    private @Nullable Path certificate;

    @Option(
            names = "--tls-key",
            descriptionKey = "SQ_TLS_KEY",
            paramLabel = "FILE",
            description = "Its PEM key, in PKCS #8 form.")
    private @Nullable Path key;

    @Mixin
    private TrustSettings trust;

    @Option(
            names = "--max-connections",
            descriptionKey = "SQ_MAX_CONNECTIONS",
            paramLabel = "COUNT",
            defaultValue = "" + USUAL_CONNECTIONS,
            description = "For each listener, and at most 16 for each MiB of heap.")
    private int maxConnections;

    /** {@code listeners} are by their flags. */
    void check(ServeSettings.Rules rules, Map<String, Address> listeners) {
        rules.require("--admin-token", adminToken == null || Protocol.isToken(adminToken), Protocol.TOKEN_RULE);
        rules.require("--tls-key", certificate == null || key != null, "a certificate needs its key");
        rules.require("--tls-cert", key == null || certificate != null, "a key needs its certificate");
        rules.require(
                "--tls-cert",
                certificate != null || !trust.usesTls() || listeners.isEmpty(),
                "with SQ_TLS or SQ_TLS_CA, a process that listens needs a certificate");
        rules.require(
                "--max-connections",
                maxConnections >= 16 && maxConnections <= 1_000_000,
                "it must be from 16 to 1000000");
        listeners.forEach((flag, address) -> rules.require(
                flag,
                address.isLoopback() || adminToken != null || insecure,
                "anyone who can reach " + address + " could read, write and delete everything;"
                        + " set SQ_ADMIN_TOKEN, or give --insecure"));
    }

    Access open(Map<String, Address> listeners) throws IOException {
        warn(listeners.values().stream()
                .filter(address -> !address.isLoopback())
                .map(Address::toString)
                .toList());
        Optional<String> token = Optional.ofNullable(adminToken);
        Optional<Tls> tls = certificate == null || key == null
                ? Optional.empty()
                : Optional.of(new Tls(certificate, key, trust.authorities()));
        Credentials plain =
                token.map(Credentials::ofToken).orElseGet(Credentials::none).withClientId(Protocol.OWN_CLIENT_ID);
        return new Access(
                new Gate(token),
                Secrets.forPeers(token),
                tls,
                tls.isPresent() ? plain.withTls(tls.get().trust()) : trust.applyTo(plain),
                maxConnections(),
                GatewayMemory.of(HeapShares.ofThisProcess()));
    }

    /** The default, and anything less, gives way to a small heap. */
    Optional<String> lackOfHeap(HeapNeeds heap) {
        return maxConnections > USUAL_CONNECTIONS ? heap.ofConnections(maxConnections) : Optional.empty();
    }

    int maxConnections() {
        return Math.min(maxConnections, new HeapNeeds(HeapShares.ofThisProcess()).mostConnections());
    }

    private void warn(List<String> exposed) {
        if (exposed.isEmpty()) {
            return;
        }
        String addresses = String.join(", ", exposed);
        if (adminToken == null) {
            LOG.log(Level.WARNING, "anyone who can reach " + addresses + " can read, write and delete everything");
            return;
        }
        if (certificate == null) {
            LOG.log(
                    Level.WARNING,
                    "tokens and data travel in clear to " + addresses + "; set SQ_TLS_CERT and SQ_TLS_KEY");
        }
        if (adminToken.length() < SHORTEST_SAFE_TOKEN) {
            LOG.log(Level.WARNING, "SQ_ADMIN_TOKEN is short enough to guess; 'openssl rand -hex 32' makes a good one");
        }
    }
}
