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
    private final String clientId;

    private Credentials(@Nullable String token, ChannelCredentials transport, String clientId) {
        this.clientId = clientId;
        this.token = token;
        this.transport = transport;
    }

    /** No token, and no TLS. */
    public static Credentials none() {
        return new Credentials(null, InsecureChannelCredentials.create(), Protocol.DEFAULT_CLIENT_ID);
    }

    /** Without TLS, the token travels in clear. */
    public static Credentials ofToken(String token) {
        if (!Protocol.isToken(token)) {
            throw new IllegalArgumentException(Protocol.TOKEN_RULE);
        }
        return new Credentials(token, InsecureChannelCredentials.create(), Protocol.DEFAULT_CLIENT_ID);
    }

    /** Uses TLS, and trusts the authorities that Java trusts. */
    public Credentials withTls() {
        return new Credentials(token, TlsChannelCredentials.create(), clientId);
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
                token, TlsChannelCredentials.newBuilder().trustManager(trust).build(), clientId);
    }

    /**
     * Names the program to the cluster. The id {@code _sq} is that of SQ's own workers: with it, an admin can change SQ's own
     * topics and keys, and so break pipelines and the lake.
     *
     * @throws IllegalArgumentException unless it has 1 to 249 letters, digits, dots, underscores and hyphens
     */
    public Credentials withClientId(String id) {
        if (!Protocol.isTopicName(id)) {
            throw new IllegalArgumentException(
                    "a client id has 1 to 249 letters, digits, dots, underscores and hyphens");
        }
        return new Credentials(token, transport, id);
    }

    /** It is {@code sq-java} unless {@link #withClientId} has set another. */
    public String clientId() {
        return clientId;
    }

    ChannelCredentials transport() {
        return transport;
    }

    Metadata headers() {
        Metadata headers = new Metadata();
        headers.put(Protocol.CLIENT_ID, clientId);
        if (token != null) {
            headers.put(Protocol.AUTHORIZATION, Protocol.BEARER + token);
        }
        return headers;
    }
}
