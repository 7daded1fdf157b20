package dev.sq.internal.access;

import dev.sq.internal.protocol.Certificates;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import io.grpc.util.AdvancedTlsX509KeyManager;
import java.io.IOException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.X509TrustManager;

/** A process's certificate and authorities. While it runs, new connections get whatever the files now hold. */
public final class Tls implements Component {
    private static final System.Logger LOG = System.getLogger(Tls.class.getName());
    private static final Duration ROUND = Duration.ofSeconds(1);

    private final Path certificateFile;
    private final Path keyFile;
    private final Optional<Path> authoritiesFile;
    private final AdvancedTlsX509KeyManager keys = new AdvancedTlsX509KeyManager();
    private final NodeTrust trust;
    private final SSLContext context;
    private List<X509Certificate> chain = List.of();
    private List<X509Certificate> authorities;

    /** Without a file of authorities, it trusts those that Java does. */
    public Tls(Path certificateFile, Path keyFile, Optional<Path> authoritiesFile) throws IOException {
        this.certificateFile = certificateFile;
        this.keyFile = keyFile;
        this.authoritiesFile = authoritiesFile;
        authorities = readAuthorities();
        trust = new NodeTrust(authorities);
        show(Identity.read(certificateFile, keyFile));
        try {
            context = SSLContext.getInstance("TLS");
            context.init(new KeyManager[] {keys}, new TrustManager[] {trust}, null);
        } catch (GeneralSecurityException unusable) {
            throw new IOException("cannot use TLS: " + unusable.getMessage(), unusable);
        }
    }

    public KeyManager keys() {
        return keys;
    }

    public X509TrustManager trust() {
        return trust;
    }

    public SSLContext context() {
        return context;
    }

    @Override
    public void run(CancellationToken token) throws InterruptedException {
        String lastProblem = "";
        while (!token.await(ROUND)) {
            try {
                reload();
                lastProblem = "";
            } catch (IOException unusable) {
                if (!lastProblem.equals(unusable.getMessage())) {
                    LOG.log(System.Logger.Level.WARNING, "keeping the certificates in use: " + unusable.getMessage());
                }
                lastProblem = String.valueOf(unusable.getMessage());
            }
        }
    }

    /** It compares contents, since a file that is swapped in by a link can have any time. */
    private void reload() throws IOException {
        List<X509Certificate> trusted = readAuthorities();
        if (!trusted.equals(authorities)) {
            trust.trust(trusted);
            authorities = trusted;
            LOG.log(System.Logger.Level.INFO, "now trusting " + trusted.size() + " authorities");
        }
        if (!Certificates.read(certificateFile).equals(chain)) {
            Identity identity = Identity.read(certificateFile, keyFile);
            show(identity);
            LOG.log(System.Logger.Level.INFO, "now showing the certificate of " + identity);
        }
    }

    private void show(Identity identity) {
        chain = identity.chain();
        trust.own(chain.getFirst());
        keys.updateIdentityCredentials(chain.toArray(X509Certificate[]::new), identity.key());
    }

    private List<X509Certificate> readAuthorities() throws IOException {
        return authoritiesFile.isPresent() ? Certificates.read(authoritiesFile.get()) : List.of();
    }
}
