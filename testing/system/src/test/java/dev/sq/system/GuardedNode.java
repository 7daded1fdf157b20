package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Credentials;
import dev.sq.internal.app.node.BackgroundNode;
import dev.sq.internal.app.node.Node;
import dev.sq.internal.http.Route;
import dev.sq.internal.protocol.Protocol;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.kafka.common.message.SaslAuthenticateRequestData;
import org.apache.kafka.common.message.SaslAuthenticateResponseData;
import org.apache.kafka.common.message.SaslHandshakeRequestData;
import org.apache.kafka.common.message.SaslHandshakeResponseData;
import org.apache.kafka.common.protocol.Errors;

/** A node in this JVM that has an admin token, and the ways to call it with any other. */
final class GuardedNode implements AutoCloseable {
    static final String ADMIN = "an-admin-token-for-tests";

    /** What SQ's own workers give. */
    static final Credentials OWN = Credentials.ofToken(ADMIN).withClientId(Protocol.OWN_CLIENT_ID);

    final String grpc;
    final String http;
    final String kafka;
    private final BackgroundNode node;
    private final HttpClient client =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();

    GuardedNode(Path folder) throws IOException, InterruptedException {
        this(folder, Map.of());
    }

    GuardedNode(Path folder, Map<String, String> more) throws IOException, InterruptedException {
        Map<String, String> settings = new HashMap<>(
                Map.of("SQ_ADMIN_TOKEN", ADMIN, "SQ_DATA_DIR", folder.toString(), "SQ_LAKE_COMMIT_INTERVAL", "200ms"));
        settings.putAll(more);
        node = new BackgroundNode(BackgroundNode.onFreePorts(settings), Optional.empty());
        Node.Ports ports = node.awaitReady();
        grpc = "127.0.0.1:" + ports.grpc();
        http = "127.0.0.1:" + ports.http();
        kafka = "127.0.0.1:" + ports.kafka();
    }

    List<Route> routes() {
        return node.routes();
    }

    Run sq(String token, String... arguments) {
        return pipe("", token, arguments);
    }

    Run pipe(String input, String token, String... arguments) {
        return Run.sq(Map.of("SQ_SERVER", grpc, "SQ_TOKEN", token), input.getBytes(UTF_8), arguments);
    }

    /** Returns a token that the node has heard of. The rights are flags, with spaces between. */
    String create(String name, String rights) {
        String token = sq(
                        ADMIN,
                        Stream.concat(Stream.of("token", "create", name), Stream.of(rights.split(" ")))
                                .toArray(String[]::new))
                .succeeded()
                .strip();
        sq(token, "status").succeeded();
        return token;
    }

    Credentials credentials(String rights) {
        return Credentials.ofToken(create(Fixtures.uniqueName(), rights));
    }

    /** Applies a manifest whose transforms all run {@code script.rhai}, and prunes what it no longer has. */
    void apply(Path folder, String manifest, String script) throws IOException {
        Files.writeString(folder.resolve("sq.yaml"), manifest);
        Files.writeString(folder.resolve("script.rhai"), script);
        sq(ADMIN, "apply", folder.toString(), "--prune").succeeded();
    }

    /** Returns once the node has heard of it. */
    void revoke(String name, String token) {
        sq(ADMIN, "token", "revoke", name).succeeded();
        Fixtures.await().until(() -> sq(token, "status").err().contains("revoked"));
    }

    /** An empty token is none. */
    HttpResponse<String> http(String token, String method, String path, String body, String... headers)
            throws IOException, InterruptedException {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create("http://" + http + path))
                .timeout(Fixtures.PATIENCE)
                .method(method, HttpRequest.BodyPublishers.ofString(body));
        if (!token.isEmpty()) {
            request.header("Authorization", "Bearer " + token);
        }
        return client.send(
                (headers.length == 0 ? request : request.headers(headers)).build(),
                HttpResponse.BodyHandlers.ofString());
    }

    static Errors logIn(RawKafka kafka, String token) throws IOException {
        kafka.call(new SaslHandshakeRequestData().setMechanism("PLAIN"), 1, SaslHandshakeResponseData.class);
        return Errors.forCode(kafka.call(
                        new SaslAuthenticateRequestData().setAuthBytes(("\0anyone\0" + token).getBytes(UTF_8)),
                        2,
                        SaslAuthenticateResponseData.class)
                .errorCode());
    }

    static Map<String, Object> kafkaSettings(String address, String protocol, String token) {
        return Map.of(
                "bootstrap.servers",
                address,
                "security.protocol",
                protocol,
                "sasl.mechanism",
                "PLAIN",
                "sasl.jaas.config",
                "org.apache.kafka.common.security.plain.PlainLoginModule required username=\"sq\" password=\"" + token
                        + "\";");
    }

    @Override
    public void close() throws IOException {
        client.shutdownNow();
        node.close();
    }
}
