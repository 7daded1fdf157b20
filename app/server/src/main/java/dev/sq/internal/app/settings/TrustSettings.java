package dev.sq.internal.app.settings;

import dev.sq.client.Credentials;
import dev.sq.internal.protocol.Certificates;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Whether the nodes are reached over TLS, and who vouches for them. */
public final class TrustSettings {
    @Option(names = "--tls", descriptionKey = "SQ_TLS", description = "Reach the nodes over TLS.")
    private boolean tls;

    @Option(
            names = "--tls-ca",
            descriptionKey = "SQ_TLS_CA",
            paramLabel = "FILE",
            description = "Use TLS, and trust these PEM certificates in place of those that Java trusts.")
    private @Nullable Path authorities;

    public boolean usesTls() {
        return tls || authorities != null;
    }

    public Credentials applyTo(Credentials plain) throws IOException {
        return usesTls() ? plain.withTls(trust()) : plain;
    }

    public SSLContext context() throws IOException {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(null, new TrustManager[] {trust()}, null);
            return context;
        } catch (GeneralSecurityException unusable) {
            throw new IOException("cannot use TLS: " + unusable.getMessage(), unusable);
        }
    }

    Optional<Path> authorities() {
        return Optional.ofNullable(authorities);
    }

    private X509TrustManager trust() throws IOException {
        return Certificates.trusting(authorities == null ? List.of() : Certificates.read(authorities));
    }
}
