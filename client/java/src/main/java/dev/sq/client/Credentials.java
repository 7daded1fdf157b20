package dev.sq.client;

import dev.sq.internal.protocol.Certificates;
import dev.sq.internal.protocol.Protocol;
import io.grpc.ChannelCredentials;
import io.grpc.InsecureChannelCredentials;
import io.grpc.Metadata;
import io.grpc.TlsChannelCredentials;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;

/**
 * How a client proves who it is, and knows the cluster. Immutable.
 *
 * <pre>{@code
 * Credentials credentials = Credentials.ofToken(System.getenv("SQ_TOKEN")).withTls(Path.of("ca.pem"));
 * Producer producer = Producer.builder("sq.example.com:6060").credentials(credentials).connect();
 * }</pre>
 */
public final class Credentials {
    private final @Nullable String token;
    private final ChannelCredentials transport;

    private Credentials(@Nullable String token, ChannelCredentials transport) {
        this.token = token;
        this.transport = transport;
    }

    /** No token, and no TLS. */
    public static Credentials none() {
        return new Credentials(null, InsecureChannelCredentials.create());
    }

    /** Without TLS, the token travels in clear. */
    public static Credentials ofToken(String token) {
        if (!Protocol.isToken(token)) {
            throw new IllegalArgumentException(Protocol.TOKEN_RULE);
        }
        return new Credentials(token, InsecureChannelCredentials.create());
    }

    /** Uses TLS, and trusts the authorities that Java trusts. */
    public Credentials withTls() {
        return new Credentials(token, TlsChannelCredentials.create());
    }

    /** Uses TLS, and trusts only the certificates in a PEM file, which is read now. */
    public Credentials withTls(Path authorities) {
        try {
            return withTls(Certificates.trusting(Certificates.read(authorities)));
        } catch (IOException unreadable) {
            throw new UncheckedIOException(unreadable.getMessage(), unreadable);
        }
    }

    public Credentials withTls(X509TrustManager trust) {
        return new Credentials(
                token, TlsChannelCredentials.newBuilder().trustManager(trust).build());
    }

    ChannelCredentials transport() {
        return transport;
    }

    Metadata headers() {
        Metadata headers = new Metadata();
        if (token != null) {
            headers.put(Protocol.AUTHORIZATION, Protocol.BEARER + token);
        }
        return headers;
    }
}
