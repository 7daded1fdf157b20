package dev.sq.internal.io.real;

import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.S3Features.Guard;
import dev.sq.internal.io.real.S3Features.UploadListing;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.core.exception.SdkException;

/** An object store in Amazon S3 or anything that speaks its protocol. Before its first write, it probes what the store can do. */
public final class S3ObjectStore implements ObjectStore {
    private static final System.Logger LOG = System.getLogger(S3ObjectStore.class.getName());

    /** The SDK's chain keeps only the words of each provider's failure. These tell of a token service that is down. */
    private static final Pattern CREDENTIALS_OUTAGE =
            Pattern.compile("Unable to execute HTTP request|Status Code: (5\\d\\d|429)");

    /**
     * Where the objects are.
     *
     * @param prefix put before every key; empty, or ending in a slash
     * @param endpoint absent for Amazon's own
     */
    public record Location(String bucket, String prefix, String region, Optional<URI> endpoint, boolean pathStyle) {}

    /** Whether writers can race for a key. To settle a race takes five requests on a store without conditional writes. */
    public enum Keys {
        /** Two writers may choose one key for different contents, as two leaders of a partition do. */
        CONTESTED,
        /** A key is random, or decides its contents. */
        UNCONTESTED
    }

    private final String prefix;
    private final AwsCredentialsProvider credentials;
    private final Keys keys;
    private final S3Requests requests;
    private volatile @Nullable S3Features features;

    public S3ObjectStore(Location location, AwsCredentialsProvider credentials) {
        this(location, credentials, Keys.CONTESTED);
    }

    public S3ObjectStore(Location location, AwsCredentialsProvider credentials, Keys keys) {
        this.prefix = location.prefix();
        this.credentials = credentials;
        this.keys = keys;
        requests = new S3Requests(location, credentials);
    }

    /** Throws {@link Refused} if the credentials or the bucket are wrong, and another exception for an outage. */
    public void check() throws IOException {
        try {
            credentials.resolveCredentials();
        } catch (SdkException none) {
            String reasons = reasonsOf(none);
            if (CREDENTIALS_OUTAGE.matcher(reasons).find()) {
                throw new IOException("cannot get credentials for " + this + " now: " + reasons, none);
            }
            throw new Refused(
                    "found no credentials for " + this + "; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY,"
                            + " AWS_PROFILE, or a web identity. These were tried: " + reasons,
                    none);
        }
        requests.ping(prefix);
    }

    /** Finds out and logs what the store can do, which the first write would otherwise wait for. It needs the right to write. */
    public void probe() throws IOException {
        features();
    }

    @Override
    public Upload create(String key) throws IOException {
        return new S3Upload(requests, features().guard(), prefix + key);
    }

    @Override
    public OptionalLong size(String key) throws IOException {
        return requests.size(prefix + key);
    }

    @Override
    public ByteBuffer read(String key, long position, int length) throws IOException {
        return requests.read(prefix + key, position, length);
    }

    @Override
    public void list(String under, Consumer<String> found) throws IOException {
        requests.list(prefix + under, key -> {
            // Some tools and stores stand for a folder with a key that ends in a slash.
            if (!key.endsWith("/") && !key.startsWith(S3Probe.NAME, key.lastIndexOf('/') + 1)) {
                found.accept(key.substring(prefix.length()));
            }
        });
    }

    @Override
    public void delete(String key) throws IOException {
        requests.delete(prefix + key);
    }

    @Override
    public void abandonUploads(String under) throws IOException {
        // A store that listed none for the probe is still asked, since a missing right may have been granted since.
        String asked = features().uploadListing() == UploadListing.WHOLE_BUCKET ? "" : prefix + under;
        try {
            for (S3Requests.Multipart upload : requests.uploads(asked, prefix + under)) {
                requests.abort(upload);
            }
        } catch (IOException failure) {
            throw S3Requests.isUnsupported(failure)
                    ? new Refused(String.valueOf(failure.getMessage()), failure)
                    : failure;
        }
    }

    @Override
    public void close() {
        requests.close();
    }

    @Override
    public String toString() {
        return requests.toString();
    }

    /** The chain's message names every provider twice. This keeps the reasons of those that were set up. */
    private static String reasonsOf(SdkException none) {
        String all = String.valueOf(none.getMessage())
                .replaceAll("\\s+", " ")
                .replaceFirst("^Unable to load credentials from any .*? : \\[(.*)]$", "$1");
        return Stream.of(all.split(", (?=\\w+Provider\\()"))
                .filter(reason -> !reason.matches(".*(must be specified|must be set|neither AWS_).*"))
                .map(reason -> reason.replaceFirst("\\(.*?\\): ", ": "))
                .collect(Collectors.joining("; "));
    }

    /** Writers that come at once may each probe, so that none waits in line while the store is down. */
    private S3Features features() throws IOException {
        S3Features known = features;
        if (known == null) {
            known = new S3Probe(requests, prefix).run();
            if (keys == Keys.UNCONTESTED && known.guard() == Guard.ABORT_RIVALS) {
                known = new S3Features(Guard.LOOK_UP, known.uploadListing());
            }
            boolean mayLoseRace = keys == Keys.CONTESTED && known.guard() == Guard.LOOK_UP;
            LOG.log(
                    mayLoseRace || known.uploadListing() == UploadListing.NONE ? Level.WARNING : Level.INFO,
                    "the object store " + this + " " + known.describe()
                            + (mayLoseRace
                                    ? "; two nodes that write one key at the same moment are not kept apart"
                                    : ""));
            features = known;
        }
        return known;
    }
}
