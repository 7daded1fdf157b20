package dev.sq.system;

import static dev.sq.system.Fixtures.await;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import software.amazon.awssdk.http.urlconnection.UrlConnectionHttpClient;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;

/** A MinIO on loopback, which calls nobody. */
final class MinioServer implements AutoCloseable {
    private final String address = Fixtures.freeAddress();
    private final Process process;
    private final S3Client client;

    MinioServer(Path folder) throws IOException {
        process = Run.builder(
                        Map.of(
                                "MINIO_ROOT_USER",
                                S3Server.ID,
                                "MINIO_ROOT_PASSWORD",
                                S3Server.SECRET,
                                "MINIO_UPDATE",
                                "off",
                                "MINIO_CALLHOME_ENABLE",
                                "off",
                                "MINIO_BROWSER",
                                "off",
                                "HOME",
                                folder.toString()),
                        List.of(
                                InstalledPrograms.find("conda/bin/minio").toString(),
                                "server",
                                "--quiet",
                                "--address",
                                address,
                                Files.createDirectories(folder.resolve("data")).toString()))
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve("log").toFile())
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
        client = S3Client.builder()
                .httpClientBuilder(UrlConnectionHttpClient.builder())
                .endpointOverride(endpoint())
                .forcePathStyle(true)
                .region(Region.US_EAST_1)
                .credentialsProvider(S3Server.credentials())
                .build();
        await().ignoreExceptions().untilAsserted(client::listBuckets);
    }

    URI endpoint() {
        return URI.create("http://" + address);
    }

    String newBucket() {
        String bucket = Fixtures.uniqueName();
        client.createBucket(request -> request.bucket(bucket));
        return bucket;
    }

    /** Leaves what a process leaves that is killed in the middle of an upload. */
    void beginUpload(String bucket, String key) {
        client.createMultipartUpload(request -> request.bucket(bucket).key(key));
    }

    boolean hasUpload(String bucket, String key) {
        return !client.listMultipartUploads(request -> request.bucket(bucket).prefix(key))
                .uploads()
                .isEmpty();
    }

    @Override
    public void close() {
        client.close();
        process.destroyForcibly().onExit().join();
    }
}
