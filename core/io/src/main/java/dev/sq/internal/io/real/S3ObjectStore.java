package dev.sq.internal.io.real;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.ObjectStore;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.http.urlconnection.UrlConnectionHttpClient;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.S3ClientBuilder;
import software.amazon.awssdk.services.s3.model.MultipartUpload;
import software.amazon.awssdk.services.s3.model.S3Exception;

/** An object store in Amazon S3 or anything that speaks its protocol. */
public final class S3ObjectStore implements ObjectStore {
    private static final int RANGE_NOT_SATISFIABLE = 416;

    /**
     * Where the objects are.
     *
     * @param prefix put before every key; empty, or ending in a slash
     * @param endpoint absent for Amazon's own
     */
    public record Location(String bucket, String prefix, String region, Optional<URI> endpoint, boolean pathStyle) {}

    private final Location location;
    private final AwsCredentialsProvider credentials;
    private final S3Client client;

    public S3ObjectStore(Location location, AwsCredentialsProvider credentials) {
        this.location = location;
        this.credentials = credentials;
        S3ClientBuilder builder = S3Client.builder()
                .httpClientBuilder(UrlConnectionHttpClient.builder()
                        .connectionTimeout(Duration.ofSeconds(5))
                        .socketTimeout(Duration.ofSeconds(30)))
                .overrideConfiguration(limits -> limits.apiCallTimeout(Duration.ofMinutes(2)))
                // Not every compatible store knows the newer checksums; uploads carry Content-MD5 instead.
                .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
                .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
                .region(Region.of(location.region()))
                .forcePathStyle(location.pathStyle())
                .credentialsProvider(credentials);
        location.endpoint().ifPresent(builder::endpointOverride);
        client = builder.build();
    }

    /** Throws {@link Refused} if the credentials or the bucket are wrong, and another exception for an outage. */
    public void check() throws IOException {
        try {
            credentials.resolveCredentials();
        } catch (SdkException none) {
            throw new Refused(
                    "found no credentials for " + this + "; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", none);
        }
        call(
                "list",
                "",
                () -> client.listObjectsV2(request -> request.bucket(location.bucket())
                        .prefix(location.prefix())
                        .maxKeys(1)));
    }

    @Override
    public Upload create(String key) {
        return new S3Upload(this, client, location.bucket(), location.prefix() + key);
    }

    @Override
    public OptionalLong size(String key) throws IOException {
        try {
            return OptionalLong.of(call(
                            "look up",
                            key,
                            () -> client.headObject(
                                    request -> request.bucket(location.bucket()).key(location.prefix() + key)))
                    .contentLength());
        } catch (NoSuchFileException missing) {
            return OptionalLong.empty();
        }
    }

    @Override
    public ByteBuffer read(String key, long position, int length) throws IOException {
        return call("read", key, () -> {
            try {
                return ByteBuffer.wrap(client.getObjectAsBytes(request -> request.bucket(location.bucket())
                                .key(location.prefix() + key)
                                .range("bytes=" + position + "-" + (position + length - 1)))
                        .asByteArrayUnsafe());
            } catch (S3Exception e) {
                if (e.statusCode() == RANGE_NOT_SATISFIABLE) {
                    return ByteBuffer.allocate(0);
                }
                throw e;
            }
        });
    }

    @Override
    public void list(String prefix, Consumer<String> keys) throws IOException {
        call("list", prefix, () -> {
            client.listObjectsV2Paginator(
                            request -> request.bucket(location.bucket()).prefix(location.prefix() + prefix))
                    .contents()
                    .forEach(object -> {
                        // Some tools and stores stand for a folder with a key that ends in a slash.
                        if (!object.key().endsWith("/")) {
                            keys.accept(object.key().substring(location.prefix().length()));
                        }
                    });
            return Done.DONE;
        });
    }

    @Override
    public void delete(String key) throws IOException {
        call(
                "delete",
                key,
                () -> client.deleteObject(
                        request -> request.bucket(location.bucket()).key(location.prefix() + key)));
    }

    @Override
    public void abandonUploads(String prefix) throws IOException {
        call("abandon uploads under", prefix, () -> {
            for (MultipartUpload upload : client.listMultipartUploadsPaginator(
                            request -> request.bucket(location.bucket()).prefix(location.prefix() + prefix))
                    .uploads()) {
                client.abortMultipartUpload(request ->
                        request.bucket(location.bucket()).key(upload.key()).uploadId(upload.uploadId()));
            }
            return Done.DONE;
        });
    }

    @Override
    public void close() {
        client.close();
    }

    @Override
    public String toString() {
        return "s3://" + location.bucket()
                + location.endpoint().map(uri -> " at " + uri).orElse("");
    }

    /** Runs one request, turning the SDK's unchecked exceptions into those of {@link ObjectStore}. */
    <T> T call(String verb, String key, Supplier<T> request) throws IOException {
        RealEventLoop.checkMayBlock();
        try {
            return request.get();
        } catch (S3Exception e) {
            String code = e.awsErrorDetails() == null
                    ? ""
                    : String.valueOf(e.awsErrorDetails().errorCode());
            if (code.equals("NoSuchBucket")) {
                throw new Refused("the bucket " + this + " does not exist", e);
            }
            throw switch (e.statusCode()) {
                case 404 -> new NoSuchFileException(key);
                case 401, 403 -> new Refused(this + " refused the credentials (" + code + ")", e);
                case 301 -> new Refused(this + " is not in the region " + location.region(), e);
                default -> new IOException("cannot " + verb + " " + key + " in " + this + ": " + e.getMessage(), e);
            };
        } catch (SdkException | UncheckedIOException e) {
            throw new IOException("cannot " + verb + " " + key + " in " + this + ": " + e.getMessage(), e);
        }
    }
}
