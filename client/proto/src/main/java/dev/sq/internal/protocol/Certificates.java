package dev.sq.internal.protocol;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Optional;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509ExtendedTrustManager;

/** Certificates in PEM files. */
public final class Certificates {
    private static final long MAX_FILE_BYTES = 1024 * 1024;

    private Certificates() {}

    public static Path checkReadable(Path file) throws IOException {
        if (!Files.isRegularFile(file) || !Files.isReadable(file) || Files.size(file) > MAX_FILE_BYTES) {
            throw new IOException(file + " is not a readable file of at most 1 MiB");
        }
        return file;
    }

    /** Returns at least one. */
    public static List<X509Certificate> read(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(checkReadable(file))) {
            List<X509Certificate> certificates =
                    CertificateFactory.getInstance("X.509").generateCertificates(in).stream()
                            .map(X509Certificate.class::cast)
                            .toList();
            if (certificates.isEmpty()) {
                throw new CertificateException("empty");
            }
            return certificates;
        } catch (CertificateException malformed) {
            throw new IOException(file + " does not hold certificates in PEM form", malformed);
        }
    }

    /** Says what is wrong, if a connection has failed over TLS. */
    public static Optional<String> problemIn(Throwable failure) {
        boolean isTls = false;
        String last = "";
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            isTls |= cause instanceof SSLException;
            last = String.valueOf(cause.getMessage());
            if (last.startsWith("not an SSL/TLS record") || last.contains("WRONG_VERSION_NUMBER")) {
                return Optional.of("it does not speak TLS");
            }
        }
        return isTls
                ? Optional.of("TLS failed; check SQ_TLS_CA and the names in its certificate: " + last)
                : Optional.empty();
    }

    /** With no authorities, it trusts those that Java does. */
    public static X509ExtendedTrustManager trusting(List<X509Certificate> authorities) throws IOException {
        try {
            KeyStore store = KeyStore.getInstance("PKCS12");
            store.load(null, null);
            for (X509Certificate authority : authorities) {
                store.setCertificateEntry("authority-" + store.size(), authority);
            }
            TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
            factory.init(authorities.isEmpty() ? null : store);
            return (X509ExtendedTrustManager) factory.getTrustManagers()[0];
        } catch (GeneralSecurityException unusable) {
            throw new IOException("cannot use the trusted certificates: " + unusable.getMessage(), unusable);
        }
    }
}
