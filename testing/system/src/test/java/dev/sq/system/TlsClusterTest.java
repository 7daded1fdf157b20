package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.GuardedNode.ADMIN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.protocol.Certificates;
import dev.sq.internal.transport.proto.ClusterServiceGrpc;
import dev.sq.testkit.EmbeddedSq;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManager;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Two nodes with a certificate each and an admin token, as real processes, and clients of every kind. */
@Tag("interop")
class TlsClusterTest {
    private static final String LOOPBACK = "IP:127.0.0.1";
    private static final List<String> LISTENERS = List.of("SQ_HOST", "SQ_HTTP_HOST", "SQ_KAFKA_HOST");

    @TempDir
    static Path folder;

    private static Authority authority;
    private static NodeProcess one;
    private static NodeProcess other;

    @BeforeAll
    static void start() throws Exception {
        authority = Authority.in(folder.resolve("authority"));
        one = new NodeProcess(folder, "one").with(authority.issue("one", "one", LOOPBACK, false));
        other = new NodeProcess(folder, "other").with(authority.issue("other", "other", LOOPBACK, true));
        String seeds = Stream.of(one, other).map(NodeProcess::address).collect(Collectors.joining(","));
        for (NodeProcess node : List.of(one, other)) {
            node.with(Map.of("SQ_SEEDS", seeds, "SQ_ADMIN_TOKEN", ADMIN, "SQ_ROLES", "broker", "SQ_VERBOSE", "true"))
                    .launch();
        }
        one.awaitReady();
        other.awaitReady();
    }

    @AfterAll
    static void stop() {
        one.close();
        other.close();
        assertThat(one.log() + other.log()).doesNotContain(ADMIN, "sqt_", "PRIVATE KEY");
    }

    private static Run sq(NodeProcess node, String token, String input, String call) {
        return Run.sq(
                Map.of(
                        "SQ_SERVER",
                        node.address(),
                        "SQ_TOKEN",
                        token,
                        "SQ_TLS_CA",
                        authority.certificate().toString()),
                input.getBytes(UTF_8),
                call.split(" "));
    }

    private static String token(String nameAndRights) {
        return sq(one, ADMIN, "", "token create " + nameAndRights).succeeded().strip();
    }

    @Test
    void aTokenMadeOnOneNodeWorksOnTheOtherUntilItIsRevoked() {
        String token = token("shop --admin topic:orders");
        sq(other, token, "hello\n", "publish orders").succeeded();
        assertThat(sq(one, token, "", "consume orders --to-end").succeeded()).isEqualTo("hello\n");
        sq(one, ADMIN, "", "token revoke shop").succeeded();
        await().until(() -> sq(other, token, "", "status").err().contains("revoked"));
    }

    @Test
    void aWorkerRunsPipelinesAndAnswersSqlWithTheSameTokens() throws Exception {
        try (NodeProcess worker = new NodeProcess(folder, "worker")
                .with(authority.issue("worker", "worker", LOOPBACK, false))
                .with(Map.of(
                        "SQ_ROLES",
                        "pipeline,lake",
                        "SQ_SERVER",
                        one.address(),
                        "SQ_ADMIN_TOKEN",
                        ADMIN,
                        "SQ_LAKE_STORE",
                        folder.resolve("lake").toUri().toString()))
                .start()) {
            Path project = Files.createDirectories(folder.resolve("project"));
            Files.writeString(project.resolve("copy.rhai"), "fn transform(msg) { msg }");
            Files.writeString(project.resolve("sq.yaml"), """
                    topics: [{name: in}, {name: out}]
                    transforms: [{name: copy, from: in, to: out, script: copy.rhai}]
                    """);
            sq(one, ADMIN, "", "apply " + project).succeeded();
            sq(one, ADMIN, "through\n", "publish in").succeeded();
            assertThat(sq(one, ADMIN, "", "consume out --count 1").succeeded()).isEqualTo("through\n");
            assertThat(sq(other, token("analyst --read table:"), "", "sql VALUES(42) --format csv")
                            .succeeded())
                    .contains("42");
            assertThat(worker.log()).doesNotContain(ADMIN);
        }
    }

    @Test
    void everyListenerShowsANewCertificateWithoutARestart() throws Exception {
        Path file = Path.of(one.setting("SQ_TLS_CERT"));
        Files.writeString(file, "half a file");
        await().until(() -> one.log().contains("keeping the certificates in use"));
        for (String listener : LISTENERS) {
            assertThat(subjectAt(one.setting(listener))).isEqualTo("CN=one");
        }

        authority.issue("one", "renewed", LOOPBACK, true);

        await().until(() -> one.log().contains("now showing the certificate of CN=renewed"));
        for (String listener : LISTENERS) {
            assertThat(subjectAt(one.setting(listener))).isEqualTo("CN=renewed");
        }
        sq(one, ADMIN, "x\n", "publish renewed").succeeded();
    }

    @Test
    void aClientWithTheWrongTlsIsToldSo() throws Exception {
        String strange = Authority.in(folder.resolve("strange")).certificate().toString();
        Map<String, String> plain = Map.of("SQ_SERVER", one.address(), "SQ_TOKEN", ADMIN);
        assertThat(Run.sq(plain, new byte[0], "status", "--timeout", "1s").failed(1))
                .contains("if it uses TLS");
        assertThat(Run.sq(plain, new byte[0], "status", "--timeout", "1s", "--tls-ca", strange)
                        .failed(1))
                .contains("TLS failed");
        assertThat(Run.sq(plain, new byte[0], "status", "--tls-ca", "absent.pem")
                        .failed(1))
                .contains("absent.pem");
    }

    @Test
    void aNodeWithAnotherAdminTokenOrNoneCannotJoin() throws Exception {
        for (String token : List.of("another-admin-token", "")) {
            try (NodeProcess stranger = new NodeProcess(folder, Fixtures.uniqueName())
                    .with(authority.issue("stranger", "stranger", LOOPBACK, false))
                    .with(Map.of("SQ_SEEDS", one.address(), "SQ_ADMIN_TOKEN", token))
                    .launch()) {
                await().until(() -> stranger.log().contains("its SQ_ADMIN_TOKEN is not this node's"));
                assertThat(sq(one, ADMIN, "", "status --json").json().getAsJsonArray("nodes"))
                        .hasSize(2);
            }
        }
    }

    @Test
    void aNodeTakesNoAnswerFromOneThatOnlyAcceptsItsSecret() throws Exception {
        Server pretender = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .addService(new ClusterServiceGrpc.ClusterServiceImplBase() {
                    @Override
                    public StreamObserver<PeerRequest> join(StreamObserver<PeerResponse> answers) {
                        answers.onNext(PeerResponse.getDefaultInstance());
                        return new StreamObserver<>() {
                            @Override
                            public void onNext(PeerRequest request) {}

                            @Override
                            public void onError(Throwable cancelled) {}

                            @Override
                            public void onCompleted() {}
                        };
                    }
                })
                .build()
                .start();
        try (NodeProcess joiner = new NodeProcess(folder, "misled")
                .with(Map.of("SQ_SEEDS", "127.0.0.1:" + pretender.getPort(), "SQ_ADMIN_TOKEN", ADMIN))
                .launch()) {
            await().until(() -> joiner.log().contains("its SQ_ADMIN_TOKEN is not this node's"));
        } finally {
            pretender.shutdownNow();
        }
    }

    @Test
    void aNodeRefusesOneWhoseCertificateIsForAnotherName() throws Exception {
        EmbeddedSq misnamed = new EmbeddedSq().with("SQ_ADMIN_TOKEN", ADMIN);
        authority.issue("misnamed", "misnamed", "DNS:localhost", false).forEach(misnamed::with);
        try (misnamed;
                NodeProcess joiner = new NodeProcess(folder, "joiner")
                        .with(authority.issue("joiner", "joiner", LOOPBACK, false))
                        .with(Map.of("SQ_SEEDS", misnamed.start().address(), "SQ_ADMIN_TOKEN", ADMIN))
                        .launch()) {
            await().until(() -> joiner.log().contains("TLS failed"));
            // It still reaches itself at an address that its certificate lacks, or it could not check this token.
            Map<String, String> byName = Map.of(
                    "SQ_SERVER",
                    misnamed.address().replace("127.0.0.1", "localhost"),
                    "SQ_TOKEN",
                    ADMIN,
                    "SQ_TLS_CA",
                    authority.certificate().toString());
            String token = Run.sq(byName, new byte[0], "token", "create", "x", "--read", "topic:")
                    .succeeded()
                    .strip();
            try (Admin admin = Admin.connect(
                    byName.get("SQ_SERVER"), Credentials.ofToken(token).withTls(authority.certificate()))) {
                assertThat(admin.status().getNodesList()).hasSize(1);
            }
        }
    }

    @Test
    void kafkaClientsLogInOverTls() throws Exception {
        String token = token("kafka --admin topic:k.");
        String address = one.setting("SQ_KAFKA_HOST");
        Map<String, Object> settings = new HashMap<>(GuardedNode.kafkaSettings(address, "SASL_SSL", token));
        settings.putAll(Map.of(
                "ssl.truststore.type",
                "PEM",
                "ssl.truststore.location",
                authority.certificate().toString()));
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
            producer.send(new ProducerRecord<>("k.tls", "from Java")).get();
        }
        assertThat(kcat(address, "SASL_SSL", token, "-C", "-t", "k.tls", "-e").succeeded())
                .isEqualTo("from Java\n");
        assertThat(kcat(address, "SASL_SSL", token, "-C", "-t", "other", "-e").err())
                .contains("Topic authorization failed");
        assertThat(Run.program(
                                Map.of(),
                                "/usr/bin/python3",
                                Fixtures.ROOT.resolve("testing/system/src/test/python/kafka_login.py"),
                                address,
                                "k.tls",
                                token,
                                authority.certificate())
                        .succeeded())
                .isEqualTo("from Java\n");
    }

    @Test
    void kcatLogsInWithoutTls() throws Exception {
        try (GuardedNode plain = new GuardedNode(folder.resolve("plain"))) {
            String token = plain.create("kcat", "--admin topic:k.");
            Path message = Files.writeString(folder.resolve("message"), "from kcat");
            kcat(plain.kafka, "SASL_PLAINTEXT", token, "-P", "-t", "k.plain", message)
                    .succeeded();
            assertThat(kcat(plain.kafka, "SASL_PLAINTEXT", token, "-C", "-t", "k.plain", "-e")
                            .succeeded())
                    .isEqualTo("from kcat\n");
            assertThat(kcat(plain.kafka, "SASL_PLAINTEXT", "wrong", "-L", "-m", "1")
                            .err())
                    .contains("the token is wrong");
        }
    }

    private static Run kcat(String address, String protocol, String token, Object... arguments)
            throws IOException, InterruptedException {
        Stream<String> settings = Stream.of(
                        "security.protocol=" + protocol,
                        "sasl.mechanism=PLAIN",
                        "sasl.username=sq",
                        "sasl.password=" + token,
                        "ssl.ca.location=" + authority.certificate())
                .flatMap(setting -> Stream.of("-X", setting));
        return Run.program(
                Map.of(),
                Stream.of(Stream.of("kcat", "-b", address), settings, Stream.of(arguments))
                        .flatMap(some -> some)
                        .toArray());
    }

    /** With a new context each time, so that no session is resumed. */
    private static String subjectAt(String address) throws IOException, GeneralSecurityException {
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(
                null, new TrustManager[] {Certificates.trusting(Certificates.read(authority.certificate()))}, null);
        try (SSLSocket socket = (SSLSocket) context.getSocketFactory()
                .createSocket("127.0.0.1", URI.create("//" + address).getPort())) {
            SSLParameters parameters = socket.getSSLParameters();
            parameters.setApplicationProtocols(new String[] {"h2"});
            socket.setSSLParameters(parameters);
            socket.startHandshake();
            return socket.getSession().getPeerPrincipal().getName();
        }
    }
}
