package dev.sq.internal.io.real;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.S3Features.Guard;
import dev.sq.internal.io.real.S3Requests.Body;
import dev.sq.internal.io.real.S3Requests.Multipart;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.services.s3.model.CompletedPart;

/** Uploads an object while holding one part of it at a time. Where the store allows, a small object takes a single request. */
final class S3Upload implements ObjectStore.Upload {
    /** The least that S3 allows for any part but the last. */
    private static final int PART_BYTES = 5 * 1024 * 1024;

    private final S3Requests requests;
    private final Guard guard;
    private final String key;
    private final List<CompletedPart> parts = new ArrayList<>();
    private byte[] part = new byte[0];
    private int partBytes;
    private @Nullable Multipart multipart;

    S3Upload(S3Requests requests, Guard guard, String key) {
        this.requests = requests;
        this.guard = guard;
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
        // Not every store takes an empty part.
        if (multipart != null || (guard == Guard.ABORT_RIVALS && partBytes > 0)) {
            sendPart();
        }
        if (guard == Guard.ABORT_RIVALS) {
            abortRivals();
        }
        boolean ifAbsent = guard == Guard.CONDITION;
        if (!ifAbsent && requests.size(key).isPresent()) {
            return;
        }
        if (multipart == null) {
            requests.put(key, new Body(part, partBytes), ifAbsent);
        } else if (requests.complete(multipart, parts, ifAbsent)) {
            multipart = null;
        }
    }

    @Override
    public void close() throws IOException {
        if (multipart != null) {
            requests.abort(multipart);
        }
    }

    /**
     * Each writer of a key begins its upload, aborts all others, looks the key up, and only then completes. Of any two, the one
     * that lists later finds the other's upload, which then cannot complete, or else finds its object. No clock is involved, so
     * this also holds for a writer that is paused. Both may fail, and are then tried again.
     */
    private void abortRivals() throws IOException {
        for (Multipart other : requests.uploads(key, key)) {
            if (other.key().equals(key) && !other.equals(multipart)) {
                requests.abort(other);
            }
        }
    }

    private void sendPart() throws IOException {
        if (multipart == null) {
            multipart = requests.begin(key);
        }
        parts.add(requests.sendPart(multipart, parts.size() + 1, new Body(part, partBytes)));
        partBytes = 0;
    }
}
