package dev.sq.internal.io.real;

import dev.sq.internal.io.ObjectStore.Refused;
import dev.sq.internal.io.real.S3Features.Guard;
import dev.sq.internal.io.real.S3Features.UploadListing;
import dev.sq.internal.io.real.S3Requests.Body;
import dev.sq.internal.io.real.S3Requests.Multipart;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.List;
import java.util.UUID;
import software.amazon.awssdk.services.s3.model.CompletedPart;

/**
 * Finds a store's features by trying them on one small object of its own, which it deletes again. A store's name would not
 * tell: Google Cloud Storage ignores {@code If-None-Match} on a write, Backblaze B2 refuses it, and others changed with a version.
 */
final class S3Probe {
    /** How the last part of a probe's key begins. */
    static final String NAME = ".sq-probe-";

    private static final System.Logger LOG = System.getLogger(S3ObjectStore.class.getName());
    private static final Body CONTENT = new Body(new byte[] {'?'}, 1);

    private interface Trial {
        boolean run() throws IOException;
    }

    private final S3Requests requests;
    private final String folder;
    private final String key;

    S3Probe(S3Requests requests, String prefix) {
        this.requests = requests;
        folder = prefix + NAME;
        key = folder + UUID.randomUUID();
    }

    /** Throws if the store is down or may not be written, as nothing can be concluded from that. */
    S3Features run() throws IOException {
        boolean takesCondition = writeFirst();
        try {
            return tryMultipart(takesCondition && !requests.put(key, CONTENT, true));
        } finally {
            try {
                requests.delete(key);
            } catch (IOException failure) {
                LOG.log(Level.WARNING, "the object " + key + " is left behind: " + failure.getMessage());
            }
        }
    }

    private boolean writeFirst() throws IOException {
        try {
            requests.put(key, CONTENT, true);
            return true;
        } catch (IOException failure) {
            if (!S3Requests.isUnsupported(failure)) {
                throw failure;
            }
            requests.put(key, CONTENT, false);
            return false;
        }
    }

    private S3Features tryMultipart(boolean guardsPut) throws IOException {
        Multipart upload;
        try {
            upload = requests.begin(key);
        } catch (IOException failure) {
            requireLasting(failure);
            return new S3Features(guardsPut ? Guard.CONDITION : Guard.LOOK_UP, UploadListing.NONE);
        }
        boolean mayAbort;
        S3Features found;
        try {
            List<CompletedPart> parts = List.of(requests.sendPart(upload, 1, CONTENT));
            UploadListing listing = lists(folder)
                    ? UploadListing.BY_PREFIX
                    : lists("") ? UploadListing.WHOLE_BUCKET : UploadListing.NONE;
            boolean findsRivals = listing == UploadListing.BY_PREFIX || lists(key);
            found = new S3Features(tryCompleting(upload, parts, guardsPut, findsRivals), listing);
        } finally {
            mayAbort = works(() -> {
                requests.abort(upload);
                return true;
            });
        }
        return found.guard() == Guard.ABORT_RIVALS && !mayAbort
                ? new S3Features(Guard.LOOK_UP, found.uploadListing())
                : found;
    }

    /** Some stores guard a single request, and not the end of a multipart upload. */
    private Guard tryCompleting(Multipart upload, List<CompletedPart> parts, boolean guardsPut, boolean findsRivals)
            throws IOException {
        Guard fallback = findsRivals ? Guard.ABORT_RIVALS : Guard.LOOK_UP;
        if (guardsPut) {
            try {
                return requests.complete(upload, parts, true) ? fallback : Guard.CONDITION;
            } catch (IOException failure) {
                requireLasting(failure);
            }
        }
        return works(() -> requests.complete(upload, parts, false)) ? fallback : Guard.LOOK_UP;
    }

    private boolean lists(String prefix) throws IOException {
        return works(() -> !requests.uploads(prefix, key).isEmpty());
    }

    private static boolean works(Trial trial) throws IOException {
        try {
            return trial.run();
        } catch (IOException failure) {
            requireLasting(failure);
            return false;
        }
    }

    /** An outage must not pass for a missing feature. */
    private static void requireLasting(IOException failure) throws IOException {
        if (!(failure instanceof Refused) && !S3Requests.isUnsupported(failure)) {
            throw failure;
        }
    }
}
