package dev.sq.internal.app.cli.lake;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import dev.sq.client.Registry;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.settings.Address;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.protocol.Protocol;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.ConnectException;
import java.net.HttpURLConnection;
import java.net.NoRouteToHostException;
import java.net.Proxy;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import javax.net.ssl.HttpsURLConnection;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Calls the lake over HTTP, at whichever process the registry names and that can answer. */
public final class LakeClient {
    private static final Duration PAUSE = Duration.ofMillis(100);
    private static final int CONNECT_MILLIS = 2000;

    @Mixin
    private ConnectionFlags server;

    @Option(
            names = "--http-server",
            descriptionKey = "SQ_HTTP_SERVER",
            paramLabel = "HOST:PORT",
            converter = Address.Reader.class,
            description = "The HTTP port to call. Default: one that the cluster names.")
    private @Nullable Address http;

    private List<String> endpoints = List.of();

    /** The process cannot be reached, or answered that another process may do better. */
    private static final class Elsewhere extends IOException {
        Elsewhere(String message) {
            super(message);
        }
    }

    public ConnectionFlags server() {
        return server;
    }

    public JsonObject call(String path, @Nullable JsonObject body) throws IOException, InterruptedException {
        try (InputStream answer = open(path, body)) {
            return JsonParser.parseString(new String(answer.readAllBytes(), UTF_8))
                    .getAsJsonObject();
        }
    }

    /** It is a POST if there is a body. A refusal is thrown with the server's words. */
    public InputStream open(String path, @Nullable JsonObject body) throws IOException, InterruptedException {
        long deadline = System.nanoTime() + server.connectTimeout().toNanos();
        String problem = "no process of the cluster with the role lake or query can be reached from here;"
                + " start one, or give --http-server";
        while (true) {
            endpoints = endpoints.isEmpty() ? findEndpoints() : endpoints;
            for (String endpoint : endpoints) {
                try {
                    return send(endpoint, path, body);
                } catch (Elsewhere refused) {
                    problem = String.valueOf(refused.getMessage());
                }
            }
            endpoints = List.of();
            if (System.nanoTime() - deadline > 0) {
                throw new IOException(problem);
            }
            Thread.sleep(PAUSE);
        }
    }

    /** The newest first, since one that was killed is named for a while yet. Another machine's loopback is of no use. */
    private List<String> findEndpoints() throws IOException {
        if (http != null) {
            return List.of(http.toString());
        }
        String host = server.firstHost();
        try (Registry registry = server.registry()) {
            return registry.list(Stored.ENDPOINTS).stream()
                    .sorted((one, other) -> Long.compare(other.getRevision(), one.getRevision()))
                    .map(entry -> new Address.Reader().convert(entry.getValue().toStringUtf8()))
                    .filter(address -> !address.isLoopback() || new Address(host, 0).isLoopback())
                    .map(address -> (address.isWildcard() ? new Address(host, address.port()) : address).toString())
                    .distinct()
                    .toList();
        }
    }

    private InputStream send(String endpoint, String path, @Nullable JsonObject body) throws IOException {
        HttpURLConnection connection =
                (HttpURLConnection) URI.create((server.trust().usesTls() ? "https://" : "http://") + endpoint + path)
                        .toURL()
                        .openConnection(Proxy.NO_PROXY);
        connection.setConnectTimeout(CONNECT_MILLIS);
        connection.setInstanceFollowRedirects(false);
        connection.setDoOutput(body != null);
        connection.setRequestProperty("Content-Type", "application/json");
        server.token().ifPresent(token -> connection.setRequestProperty("Authorization", Protocol.BEARER + token));
        if (connection instanceof HttpsURLConnection secure) {
            secure.setSSLSocketFactory(server.trust().context().getSocketFactory());
        }
        int status;
        // A kept connection to a process that has died fails late, when Java tries the call again on a new one.
        try {
            if (body != null) {
                try (OutputStream out = connection.getOutputStream()) {
                    out.write(body.toString().getBytes(UTF_8));
                }
            }
            status = connection.getResponseCode();
        } catch (ConnectException | NoRouteToHostException | SocketTimeoutException | UnknownHostException absent) {
            throw new Elsewhere("cannot reach the lake at " + endpoint + ": " + absent.getMessage());
        }
        if (status < HttpURLConnection.HTTP_MULT_CHOICE) {
            return connection.getInputStream();
        }
        String reason = reasonOf(connection, endpoint + " answered " + status);
        throw status == HttpURLConnection.HTTP_UNAVAILABLE ? new Elsewhere(reason) : new IOException(reason);
    }

    private static String reasonOf(HttpURLConnection connection, String otherwise) throws IOException {
        try (InputStream in = Objects.requireNonNullElse(connection.getErrorStream(), InputStream.nullInputStream())) {
            return JsonParser.parseString(new String(in.readNBytes(1 << 20), UTF_8)) instanceof JsonObject document
                            && document.has("error")
                    ? document.get("error").getAsString()
                    : otherwise;
        } catch (JsonParseException notOurs) {
            return otherwise;
        }
    }
}
