package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The AWS SDK's chain in the shipped program. All of Amazon's services are mocks on loopback. */
@Tag("interop")
class AwsCredentialsTest {
    private static final String ROLE = "arn:aws:iam::123456789012:role/sq";

    private final Map<String, String> environment = new HashMap<>();
    private final List<String> asked = new CopyOnWriteArrayList<>();
    private final Set<String> signers = ConcurrentHashMap.newKeySet();
    private volatile int status = 200;
    private HttpServer amazon;
    private MockS3 s3;

    @TempDir
    Path home;

    @BeforeEach
    void start() throws IOException {
        amazon = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0, "/", this::answer);
        amazon.start();
        s3 = new MockS3(MockS3.Dialect.GOOGLE);
        s3.intercept(request -> {
            signers.add(request.headers().getFirst("Authorization").replaceFirst(".*Credential=(\\w+)/.*", "$1") + " "
                    + request.headers().getFirst("X-Amz-Security-Token"));
            return Optional.empty();
        });
        int port = amazon.getAddress().getPort();
        for (String service : List.of("", "_STS", "_SSO", "_SSO_OIDC")) {
            environment.put("AWS_ENDPOINT_URL" + service, "http://127.0.0.1:" + port);
        }
        environment.putAll(Map.of(
                "AWS_ENDPOINT_URL_S3",
                s3.endpoint().toString(),
                "AWS_EC2_METADATA_DISABLED",
                "true",
                "AWS_REGION",
                "eu-north-1",
                "HOME",
                home.toString(),
                "SQ_OBJECT_STORE",
                "s3://" + MockS3.BUCKET,
                // Should a version of the SDK ignore an endpoint, its request still stays on this machine.
                "SQ_JAVA_OPTS",
                "-Xmx256m -XX:TieredStopAtLevel=1 -Dhttps.proxyHost=127.0.0.1 -Dhttps.proxyPort=" + port));
        Files.createDirectories(home.resolve(".aws/sso/cache"));
    }

    @AfterEach
    void stop() {
        s3.close();
        amazon.stop(0);
    }

    @Test
    void aWebIdentityIsExchangedAndItsRefusalIsExplained() throws Exception {
        useWebIdentity();
        assertSignsWithTemporaryCredentials();
        assertThat(asked.getFirst()).contains("Action=AssumeRoleWithWebIdentity", "WebIdentityToken=the-pods-token");

        status = 403;
        assertThat(restore())
                .contains("found no credentials", "the role says no")
                .doesNotContain("the-pods-token");
    }

    @Test
    void aTokenServiceThatIsDownAtTheStartDelaysOnlyShipping() throws Exception {
        useWebIdentity();
        status = 503;
        try (NodeProcess node = new NodeProcess(home, "node")
                .with(environment)
                .with(Map.of("SQ_SEGMENT_AGE", "100ms"))
                .start()) {
            assertThat(node.log()).contains("cannot get credentials");
            status = 200;

            Fixtures.publish(node.address(), "orders", List.of("first"));

            Fixtures.await().until(() -> s3.keys().stream().anyMatch(key -> key.endsWith(".sqseg")));
            assertThat(node.log()).contains("does not enforce If-None-Match");
        }
    }

    @Test
    void aProfileAssumesARole() throws Exception {
        useProfile("""
                role_arn = %s
                source_profile = base
                [profile base]
                aws_access_key_id = BASE
                aws_secret_access_key = secret
                """.formatted(ROLE));

        assertSignsWithTemporaryCredentials();
        assertThat(asked.getFirst()).contains("Action=AssumeRole&", "Credential=BASE/");
    }

    @Test
    void singleSignOnRenewsItsExpiredToken() throws Exception {
        useProfile("""
                sso_session = work
                sso_account_id = 123456789012
                sso_role_name = sq
                [sso-session work]
                sso_region = eu-north-1
                sso_start_url = %s/start
                """.formatted(environment.get("AWS_ENDPOINT_URL")));
        String name =
                HexFormat.of().formatHex(MessageDigest.getInstance("SHA-1").digest("work".getBytes(UTF_8)));
        Files.writeString(
                home.resolve(".aws/sso/cache/" + name + ".json"), """
                {"accessToken": "expired", "expiresAt": "2020-01-01T00:00:00Z", "refreshToken": "renew-me",
                 "clientId": "id", "clientSecret": "secret", "registrationExpiresAt": "2999-01-01T00:00:00Z",
                 "startUrl": "%s/start"}
                """.formatted(environment.get("AWS_ENDPOINT_URL")));

        assertSignsWithTemporaryCredentials();
        assertThat(asked.getFirst()).contains("/token", "renew-me");
        assertThat(asked.getLast()).contains("/federation/credentials", "role_name=sq", "renewed");
    }

    private void useWebIdentity() throws IOException {
        environment.put("AWS_ROLE_ARN", ROLE);
        environment.put(
                "AWS_WEB_IDENTITY_TOKEN_FILE",
                Files.writeString(home.resolve("token"), "the-pods-token").toString());
    }

    private void useProfile(String lines) throws IOException {
        environment.put("AWS_PROFILE", "sq");
        Files.writeString(home.resolve(".aws/config"), "[profile sq]\nregion = eu-north-1\n" + lines);
    }

    /** The quickest command that opens the store. */
    private String restore() throws IOException, InterruptedException {
        return Run.program(environment, Fixtures.LAUNCHER, "restore", "--data-dir", home.resolve("data"))
                .failedAfterProgress(1);
    }

    private void assertSignsWithTemporaryCredentials() throws IOException, InterruptedException {
        assertThat(restore()).as(asked::toString).contains("has no segments of SQ");
        assertThat(signers).containsExactly("TEMPORARY session");
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            String body = new String(exchange.getRequestBody().readAllBytes(), UTF_8);
            asked.add(exchange.getRequestURI() + " "
                    + exchange.getRequestHeaders().values() + " " + body);
            int answered = status;
            byte[] answer = (answered == 200
                            ? grant(exchange.getRequestURI().getPath(), body)
                            : "<ErrorResponse><Error><Code>Refused</Code><Message>the role says no</Message></Error>"
                                    + "</ErrorResponse>")
                    .getBytes(UTF_8);
            exchange.sendResponseHeaders(answered, answer.length);
            exchange.getResponseBody().write(answer);
        }
    }

    private static String grant(String path, String body) {
        Instant expiry = Instant.now().plus(Duration.ofHours(1));
        return switch (path) {
            case "/token" -> "{\"accessToken\": \"renewed\", \"expiresIn\": 3600}";
            case "/federation/credentials" -> """
                    {"roleCredentials": {"accessKeyId": "TEMPORARY", "secretAccessKey": "secret",
                      "sessionToken": "session", "expiration": %d}}
                    """.formatted(expiry.toEpochMilli());
            default -> """
                    <%1$sResponse><%1$sResult><Credentials>
                      <AccessKeyId>TEMPORARY</AccessKeyId><SecretAccessKey>secret</SecretAccessKey>
                      <SessionToken>session</SessionToken><Expiration>%2$s</Expiration>
                    </Credentials><AssumedRoleUser><Arn>%3$s</Arn></AssumedRoleUser></%1$sResult></%1$sResponse>
                    """.formatted(body.replaceFirst(".*Action=(\\w+).*", "$1"), expiry, ROLE);
        };
    }
}
