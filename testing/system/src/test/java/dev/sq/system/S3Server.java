package dev.sq.system;

import static dev.sq.system.Fixtures.await;

import dev.sq.internal.io.real.S3ObjectStore;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;

/** One s3proxy on loopback, started by the first test that needs it and shared by the rest. */
final class S3Server {
    static final String ID = "test-identity";
    static final String SECRET = "test-secret";
    private static S3Server shared;

    private final URI endpoint = URI.create("http://" + Fixtures.freeAddress());
    private final Path root;

    private S3Server() throws IOException {
        Path folder = Files.createTempDirectory(Path.of("target").toAbsolutePath(), "s3");
        root = Files.createDirectory(folder.resolve("buckets"));
        Path properties = Files.writeString(folder.resolve("s3proxy.conf"), """
                s3proxy.endpoint=%s
                s3proxy.authorization=aws-v2-or-v4
                s3proxy.identity=%s
                s3proxy.credential=%s
                jclouds.provider=filesystem
                jclouds.filesystem.basedir=%s
                """.formatted(endpoint, ID, SECRET, root));
        Process process = Run.builder(
                        Map.of("LOG_LEVEL", "warn"),
                        List.of(
                                ProcessHandle.current().info().command().orElseThrow(),
                                "-Xmx256m",
                                "-XX:+UseSerialGC",
                                "-XX:TieredStopAtLevel=1",
                                "-jar",
                                "target/s3proxy.jar",
                                "--properties",
                                properties.toString()))
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve("log").toFile())
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
        try (S3ObjectStore probe = open(newBucket())) {
            await().ignoreExceptions().untilAsserted(probe::check);
        }
    }

    static synchronized S3Server get() throws IOException {
        shared = shared == null ? new S3Server() : shared;
        return shared;
    }

    String newBucket() throws IOException {
        return Files.createDirectory(root.resolve(Fixtures.uniqueName()))
                .getFileName()
                .toString();
    }

    S3ObjectStore open(String bucket) {
        return open(endpoint, bucket);
    }

    /** Opens a bucket of any server that knows the tests' credentials. */
    static S3ObjectStore open(URI endpoint, String bucket) {
        return new S3ObjectStore(
                new S3ObjectStore.Location(bucket, "", "us-east-1", Optional.of(endpoint), true), credentials());
    }

    static StaticCredentialsProvider credentials() {
        return StaticCredentialsProvider.create(AwsBasicCredentials.create(ID, SECRET));
    }

    Map<String, String> settingsFor(String bucket) {
        return settingsFor(endpoint, bucket);
    }

    /** With all of these given, the AWS SDK looks nowhere else. */
    static Map<String, String> settingsFor(URI endpoint, String bucket) {
        return new HashMap<>(Map.of(
                "SQ_OBJECT_STORE",
                "s3://" + bucket + "/some/prefix",
                "SQ_S3_ENDPOINT",
                endpoint.toString(),
                "SQ_S3_REGION",
                "us-east-1",
                "AWS_ACCESS_KEY_ID",
                ID,
                "AWS_SECRET_ACCESS_KEY",
                SECRET));
    }

    Path folderOf(String bucket) {
        return root.resolve(bucket);
    }

    List<String> keysIn(String bucket) throws IOException {
        List<String> keys = new ArrayList<>();
        try (S3ObjectStore store = open(bucket)) {
            store.list("", keys::add);
        }
        return keys;
    }
}
