package dev.sq.internal.access;

import dev.sq.internal.protocol.Certificates;
import java.io.IOException;
import java.net.Socket;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.util.List;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedTrustManager;

/**
 * Whom a node takes for a node: one that its authorities vouch for under the name it dialled, or one with its own
 * certificate under any name, since it reaches itself on loopback. Thread-safe.
 */
final class NodeTrust extends X509ExtendedTrustManager {
    private volatile List<X509Certificate> own = List.of();
    private volatile X509ExtendedTrustManager authorities;

    NodeTrust(List<X509Certificate> trusted) throws IOException {
        authorities = Certificates.trusting(trusted);
    }

    void trust(List<X509Certificate> trusted) throws IOException {
        authorities = Certificates.trusting(trusted);
    }

    /** The one before stays good, for handshakes that are under way and for nodes that share it. */
    void own(X509Certificate certificate) {
        own = own.isEmpty() ? List.of(certificate) : List.of(certificate, own.getFirst());
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String type, SSLEngine engine) throws CertificateException {
        if (!own.contains(chain[0])) {
            authorities.checkServerTrusted(chain, type, engine);
        }
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String type, Socket socket) throws CertificateException {
        if (!own.contains(chain[0])) {
            authorities.checkServerTrusted(chain, type, socket);
        }
    }

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String type) throws CertificateException {
        throw new CertificateException("a node's name cannot be checked without its connection");
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String type, SSLEngine engine) throws CertificateException {
        checkClientTrusted(chain, type);
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String type, Socket socket) throws CertificateException {
        checkClientTrusted(chain, type);
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String type) throws CertificateException {
        throw new CertificateException("clients show tokens, not certificates");
    }

    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return authorities.getAcceptedIssuers();
    }
}
