package dev.sq.internal.deploy;

import java.io.IOException;
import java.net.Proxy;
import java.net.URI;
import java.security.GeneralSecurityException;
import java.security.cert.X509Certificate;
import javax.net.ssl.HttpsURLConnection;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.X509TrustManager;

/**
 * The health check of a node with TLS, of which BusyBox speaks too little. This one class file goes into the image.
 *
 * <p>It takes any certificate: it calls its own container, which the certificate need not name, and sends no secret.
 */
final class TlsProbe implements X509TrustManager {
    private TlsProbe() {}

    public static void main(String[] arguments) throws GeneralSecurityException {
        SSLContext tls = SSLContext.getInstance("TLS");
        tls.init(null, new TrustManager[] {new TlsProbe()}, null);
        try {
            var call = (HttpsURLConnection) URI.create(arguments[0]).toURL().openConnection(Proxy.NO_PROXY);
            call.setSSLSocketFactory(tls.getSocketFactory());
            call.setHostnameVerifier((_, _) -> true);
            call.getInputStream().close();
        } catch (IOException e) {
            System.err.println("sq-health: " + e.getMessage());
            System.exit(1);
        }
    }

    @Override
    public void checkClientTrusted(X509Certificate[] chain, String kind) {}

    @Override
    public void checkServerTrusted(X509Certificate[] chain, String kind) {}

    @Override
    public X509Certificate[] getAcceptedIssuers() {
        return new X509Certificate[0];
    }
}
