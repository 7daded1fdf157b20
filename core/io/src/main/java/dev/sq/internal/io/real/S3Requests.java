package dev.sq.internal.io.real;

import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.ObjectStore.Refused;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.core.exception.SdkException;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.http.urlconnection.UrlConnectionHttpClient;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.S3ClientBuilder;
import software.amazon.awssdk.services.s3.model.CompletedPart;
import software.amazon.awssdk.services.s3.model.S3Exception;

/**
 * The requests of the S3 protocol against one bucket, failing with the exceptions of {@code ObjectStore}. Keys are whole, with
 * the location's prefix. Thread-safe.
 */
final class S3Requests implements AutoCloseable {
    private static final int PRECONDITION_FAILED = 412;
    private static final int RANGE_NOT_SATISFIABLE = 416;
    private static final int NOT_IMPLEMENTED = 501;

    /** A multipart upload that has begun. */
    record Multipart(String key, String id) {}

    /** The first {@code length} bytes of an array. */
    @SuppressWarnings("ArrayRecordComponent") // It is never compared, and a copy would double an upload's memory.
    record Body(byte[] bytes, int length) {
        private RequestBody content() {
            return RequestBody.fromContentProvider(
                    () -> new ByteArrayInputStream(bytes, 0, length), length, "application/octet-stream");
        }

        private String md5() {
            try {
                MessageDigest digest = MessageDigest.getInstance("MD5");
                digest.update(bytes, 0, length);
                return Base64.getEncoder().encodeToString(digest.digest());
            } catch (NoSuchAlgorithmException e) {
                throw new IllegalStateException(e);
            }
        }
    }

    private final S3ObjectStore.Location location;
    private final String bucket;
    private final S3Client client;

    S3Requests(S3ObjectStore.Location location, AwsCredentialsProvider credentials) {
        this.location = location;
        bucket = location.bucket();
        S3ClientBuilder builder = S3Client.builder()
                .httpClientBuilder(UrlConnectionHttpClient.builder()
                        .connectionTimeout(Duration.ofSeconds(5))
                        .socketTimeout(Duration.ofSeconds(30)))
                .overrideConfiguration(limits -> limits.apiCallTimeout(Duration.ofMinutes(2)))
                // Not every compatible store knows the newer checksums or aws-chunked bodies; uploads carry
                // Content-MD5.
                .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
                .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
                .serviceConfiguration(s3 -> s3.chunkedEncodingEnabled(false))
                .region(Region.of(location.region()))
                .forcePathStyle(location.pathStyle())
                .credentialsProvider(credentials);
        location.endpoint().ifPresent(builder::endpointOverride);
        client = builder.build();
    }

    /** The HTTP status that caused a failure of this class, or 0 if the store gave none. */
    static int statusOf(IOException failure) {
        return failure.getCause() instanceof S3Exception answer ? answer.statusCode() : 0;
    }

    /** Whether the store answered that it does not do what was asked, so that asking again is of no use. */
    static boolean isUnsupported(IOException failure) {
        int status = statusOf(failure);
        return status == NOT_IMPLEMENTED
                || status == 405
                || (status == 400
                        && failure.getCause() instanceof S3Exception answer
                        && !answer.isThrottlingException()
                        && !List.of("RequestTimeout", "ExpiredToken", "BadDigest")
                                .contains(codeOf(answer)));
    }

    OptionalLong size(String key) throws IOException {
        try {
            return OptionalLong.of(call(
                            "look up",
                            key,
                            () -> client.headObject(
                                    request -> request.bucket(bucket).key(key)))
                    .contentLength());
        } catch (NoSuchFileException missing) {
            return OptionalLong.empty();
        }
    }

    ByteBuffer read(String key, long position, int length) throws IOException {
        // HTTP cannot spell an empty range.
        String range = "bytes=" + position + "-" + (position + Math.max(1, length) - 1);
        try {
            byte[] bytes = call(
                            "read",
                            key,
                            () -> client.getObjectAsBytes(
                                    request -> request.bucket(bucket).key(key).range(range)))
                    .asByteArrayUnsafe();
            return ByteBuffer.wrap(bytes, 0, Math.min(bytes.length, length));
        } catch (IOException failure) {
            if (statusOf(failure) == RANGE_NOT_SATISFIABLE) {
                return ByteBuffer.allocate(0);
            }
            throw failure;
        }
    }

    /** Asks for one key, which shows whether the bucket and the credentials are right. */
    void ping(String prefix) throws IOException {
        call(
                "list",
                prefix,
                () -> client.listObjectsV2(
                        request -> request.bucket(bucket).prefix(prefix).maxKeys(1)));
    }

    void list(String prefix, Consumer<String> keys) throws IOException {
        call("list", prefix, () -> {
            client.listObjectsV2Paginator(request -> request.bucket(bucket).prefix(prefix))
                    .contents()
                    .forEach(object -> keys.accept(object.key()));
            return Done.DONE;
        });
    }

    void delete(String key) throws IOException {
        try {
            call(
                    "delete",
                    key,
                    () -> client.deleteObject(request -> request.bucket(bucket).key(key)));
        } catch (NoSuchFileException missing) {
            // Amazon answers 204 for a key that is gone already, and Google Cloud Storage 404.
        }
    }

    /** Returns false if it was sent with {@code If-None-Match: *}, and the key is taken. */
    boolean put(String key, Body body, boolean ifAbsent) throws IOException {
        return write(
                key,
                () -> client.putObject(
                        request -> request.bucket(bucket)
                                .key(key)
                                .contentMD5(body.md5())
                                .ifNoneMatch(ifAbsent ? "*" : null),
                        body.content()));
    }

    Multipart begin(String key) throws IOException {
        return new Multipart(
                key,
                call(
                                "write",
                                key,
                                () -> client.createMultipartUpload(
                                        request -> request.bucket(bucket).key(key)))
                        .uploadId());
    }

    CompletedPart sendPart(Multipart upload, int number, Body body) throws IOException {
        String tag = call(
                        "write",
                        upload.key(),
                        () -> client.uploadPart(
                                request -> request.bucket(bucket)
                                        .key(upload.key())
                                        .uploadId(upload.id())
                                        .partNumber(number)
                                        .contentMD5(body.md5()),
                                body.content()))
                .eTag();
        return CompletedPart.builder().partNumber(number).eTag(tag).build();
    }

    /** Returns false if it was sent with {@code If-None-Match: *}, and the key is taken. */
    boolean complete(Multipart upload, List<CompletedPart> parts, boolean ifAbsent) throws IOException {
        return write(
                upload.key(),
                () -> client.completeMultipartUpload(request -> request.bucket(bucket)
                        .key(upload.key())
                        .uploadId(upload.id())
                        .ifNoneMatch(ifAbsent ? "*" : null)
                        .multipartUpload(whole -> whole.parts(parts))));
    }

    void abort(Multipart upload) throws IOException {
        try {
            call(
                    "abandon the upload of",
                    upload.key(),
                    () -> client.abortMultipartUpload(
                            request -> request.bucket(bucket).key(upload.key()).uploadId(upload.id())));
        } catch (NoSuchFileException ended) {
            // It has been completed or abandoned meanwhile, so nothing is left to free.
        }
    }

    /** The store is asked for {@code asked}, which may be empty, and its answer is narrowed to {@code wanted}. */
    List<Multipart> uploads(String asked, String wanted) throws IOException {
        return call(
                "list the unfinished uploads under",
                wanted,
                () -> client
                        .listMultipartUploadsPaginator(
                                request -> request.bucket(bucket).prefix(asked.isEmpty() ? null : asked))
                        .uploads()
                        .stream()
                        .filter(upload -> upload.key().startsWith(wanted))
                        .map(upload -> new Multipart(upload.key(), upload.uploadId()))
                        .toList());
    }

    @Override
    public void close() {
        client.close();
    }

    @Override
    public String toString() {
        return "s3://" + bucket + location.endpoint().map(uri -> " at " + uri).orElse("");
    }

    private boolean write(String key, Supplier<?> request) throws IOException {
        try {
            call("write", key, request);
            return true;
        } catch (IOException failure) {
            if (statusOf(failure) == PRECONDITION_FAILED) {
                return false;
            }
            throw failure;
        }
    }

    private <T> T call(String verb, String key, Supplier<T> request) throws IOException {
        RealEventLoop.checkMayBlock();
        try {
            return request.get();
        } catch (S3Exception e) {
            String code = codeOf(e);
            String failed = "cannot " + verb + " " + key + " in " + this + ": " + e.getMessage();
            if (code.equals("NoSuchBucket")) {
                throw new Refused("the bucket " + this + " does not exist", e);
            }
            throw switch (e.statusCode()) {
                // A 404 without S3's code is a proxy's, and says nothing about the object.
                case 404 ->
                    code.isEmpty() || verb.equals("write") ? new IOException(failed, e) : new NoSuchFileException(key);
                case 401, 403 -> new Refused(this + " refused the credentials (" + code + ")", e);
                case 301 -> new Refused(this + " is not in the region " + location.region(), e);
                case NOT_IMPLEMENTED -> new Refused(failed, e);
                default -> new IOException(failed, e);
            };
        } catch (SdkException | UncheckedIOException e) {
            throw new IOException("cannot " + verb + " " + key + " in " + this + ": " + e.getMessage(), e);
        }
    }

    private static String codeOf(S3Exception failure) {
        return failure.awsErrorDetails() == null
                ? ""
                : requireNonNullElse(failure.awsErrorDetails().errorCode(), "");
    }
}
