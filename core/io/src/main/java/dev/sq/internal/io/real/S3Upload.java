package dev.sq.internal.io.real;

import dev.sq.internal.io.ObjectStore;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.CompletedPart;
import software.amazon.awssdk.services.s3.model.S3Exception;

/** Uploads an object while holding one part of it at a time. A small object takes a single request. */
final class S3Upload implements ObjectStore.Upload {
    /** The least that S3 allows for any part but the last. */
    private static final int PART_BYTES = 5 * 1024 * 1024;

    private static final int KEY_TAKEN = 412;

    private final S3ObjectStore store;
    private final S3Client client;
    private final String bucket;
    private final String key;
    private final List<CompletedPart> parts = new ArrayList<>();
    private byte[] part = new byte[0];
    private int partBytes;
    private @Nullable String uploadId;

    S3Upload(S3ObjectStore store, S3Client client, String bucket, String key) {
        this.store = store;
        this.client = client;
        this.bucket = bucket;
        this.key = key;
    }

    @Override
    public void write(ByteBuffer bytes) throws IOException {
        ByteBuffer rest = bytes.slice();
        while (rest.hasRemaining()) {
            if (partBytes == PART_BYTES) {
                sendPart();
            }
            int count = Math.min(rest.remaining(), PART_BYTES - partBytes);
            if (partBytes + count > part.length) {
                part = Arrays.copyOf(part, Math.min(PART_BYTES, 2 * (partBytes + count)));
            }
            rest.get(part, partBytes, count);
            partBytes += count;
        }
    }

    @Override
    public void complete() throws IOException {
        if (uploadId != null) {
            sendPart();
        }
        try {
            store.call(
                    "write",
                    key,
                    () -> uploadId == null
                            ? client.putObject(
                                    request -> request.bucket(bucket)
                                            .key(key)
                                            .contentMD5(md5())
                                            .ifNoneMatch("*"),
                                    body())
                            : client.completeMultipartUpload(request -> request.bucket(bucket)
                                    .key(key)
                                    .uploadId(uploadId)
                                    .ifNoneMatch("*")
                                    .multipartUpload(upload -> upload.parts(parts))));
            uploadId = null;
        } catch (IOException e) {
            if (!(e.getCause() instanceof S3Exception refusal && refusal.statusCode() == KEY_TAKEN)) {
                throw e;
            }
        }
    }

    @Override
    public void close() throws IOException {
        try {
            if (uploadId != null) {
                store.call(
                        "abandon",
                        key,
                        () -> client.abortMultipartUpload(
                                request -> request.bucket(bucket).key(key).uploadId(uploadId)));
            }
        } catch (NoSuchFileException alreadyAbandoned) {
            // Nothing is left to free.
        }
    }

    private void sendPart() throws IOException {
        if (uploadId == null) {
            uploadId = store.call(
                            "write",
                            key,
                            () -> client.createMultipartUpload(
                                    request -> request.bucket(bucket).key(key)))
                    .uploadId();
        }
        int number = parts.size() + 1;
        String tag = store.call(
                        "write",
                        key,
                        () -> client.uploadPart(
                                request -> request.bucket(bucket)
                                        .key(key)
                                        .uploadId(uploadId)
                                        .partNumber(number)
                                        .contentMD5(md5()),
                                body()))
                .eTag();
        parts.add(CompletedPart.builder().partNumber(number).eTag(tag).build());
        partBytes = 0;
    }

    private RequestBody body() {
        return RequestBody.fromContentProvider(
                () -> new ByteArrayInputStream(part, 0, partBytes), partBytes, "application/octet-stream");
    }

    private String md5() {
        try {
            MessageDigest digest = MessageDigest.getInstance("MD5");
            digest.update(part, 0, partBytes);
            return Base64.getEncoder().encodeToString(digest.digest());
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }
}
