package dev.sq.internal.app.settings;

import static java.util.Objects.requireNonNullElse;

import dev.sq.internal.backup.StoreLocation;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.FolderObjectStore;
import dev.sq.internal.io.real.S3ObjectStore;
import dev.sq.internal.io.real.S3ObjectStore.Keys;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.URI;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsSessionCredentials;
import software.amazon.awssdk.auth.credentials.DefaultCredentialsProvider;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;

/** Which object store to use. */
public final class StoreSettings implements StoreLocation {
    private static final System.Logger LOG = System.getLogger(StoreSettings.class.getName());
    private static final Pattern FOLDER = Pattern.compile("file://(.+)");
    private static final Pattern BUCKET = Pattern.compile("s3://([\\w.-]+)(?:/(.*?))?/*");

    @Option(
            names = "--object-store",
            descriptionKey = "SQ_OBJECT_STORE",
            paramLabel = "URL",
            converter = StoreUrl.class,
            description = "Where closed segments are shipped: file:///folder or s3://bucket[/prefix].")
    private @Nullable String url;

    @Option(
            names = "--s3-endpoint",
            descriptionKey = "SQ_S3_ENDPOINT",
            paramLabel = "URL",
            converter = HttpUrl.class,
            description = "An S3-compatible server. Default: AWS_ENDPOINT_URL, or Amazon's.")
    private @Nullable URI endpoint;

    @Option(
            names = "--s3-region",
            descriptionKey = "SQ_S3_REGION",
            paramLabel = "REGION",
            description = "Default: AWS_REGION, or us-east-1.")
    private @Nullable String region;

    @Option(
            names = "--s3-path-style",
            descriptionKey = "SQ_S3_PATH_STYLE",
            arity = "1",
            paramLabel = "true|false",
            description = "Put the bucket in the path and not in the host name. Default: true with an endpoint.")
    private @Nullable Boolean pathStyle;

    static final class StoreUrl implements ITypeConverter<String> {
        @Override
        public String convert(String text) {
            if (!FOLDER.matcher(text).matches() && !BUCKET.matcher(text).matches()) {
                throw new TypeConversionException("write file:///folder or s3://bucket[/prefix]");
            }
            return text;
        }
    }

    static final class HttpUrl implements ITypeConverter<URI> {
        @Override
        public URI convert(String text) {
            if (!text.matches("https?://[\\w.\\[\\]:-]+(/[\\w./-]*)?")) {
                throw new TypeConversionException("write http://host:port or https://host");
            }
            return URI.create(text);
        }
    }

    @Override
    public String url() {
        return requireNonNullElse(url, "");
    }

    @Override
    public void fallBackOn(String lastUsedUrl) {
        if (url == null && FOLDER.matcher(lastUsedUrl).matches()) {
            url = lastUsedUrl;
        }
    }

    @Override
    public boolean isSet() {
        return url != null;
    }

    @Override
    public Optional<ObjectStore> open(Map<String, String> environment, boolean wasUsedBefore) throws IOException {
        return url == null ? Optional.empty() : Optional.of(open(url, environment, wasUsedBefore, Keys.CONTESTED));
    }

    /** Opens a store for the lake, whose file names are random, with these settings for S3. */
    ObjectStore open(String storeUrl, Map<String, String> environment, boolean wasUsedBefore) throws IOException {
        return open(storeUrl, environment, wasUsedBefore, Keys.UNCONTESTED);
    }

    private ObjectStore open(String storeUrl, Map<String, String> environment, boolean wasUsedBefore, Keys keys)
            throws IOException {
        Matcher folder = FOLDER.matcher(storeUrl);
        return folder.matches()
                ? FolderObjectStore.open(Path.of(folder.group(1)), wasUsedBefore)
                : openBucket(storeUrl, environment, keys);
    }

    private ObjectStore openBucket(String bucketUrl, Map<String, String> environment, Keys keys) throws IOException {
        Matcher parts = BUCKET.matcher(bucketUrl);
        String prefix =
                parts.matches() && parts.group(2) != null && !parts.group(2).isEmpty() ? parts.group(2) + "/" : "";
        Optional<URI> server = Optional.ofNullable(endpoint)
                .or(() -> first(environment, "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
                        .map(URI::create));
        S3ObjectStore store = new S3ObjectStore(
                new S3ObjectStore.Location(
                        parts.group(1),
                        prefix,
                        Optional.ofNullable(region)
                                .or(() -> first(environment, "AWS_REGION", "AWS_DEFAULT_REGION"))
                                .orElse("us-east-1"),
                        server,
                        requireNonNullElse(pathStyle, server.isPresent())),
                credentials(environment),
                keys);
        try {
            store.check();
        } catch (ObjectStore.Refused wrong) {
            store.close();
            throw wrong;
        } catch (IOException down) {
            LOG.log(Level.WARNING, "the object store does not answer: " + down.getMessage());
            return store;
        }
        try {
            store.probe();
        } catch (IOException failure) {
            // A restore and a query worker only read, and a write probes again.
            LOG.log(Level.INFO, "the object store can be read, but took no trial write: " + failure.getMessage());
        }
        return store;
    }

    /** An embedded node has variables of its own, which the SDK's chain would not see. */
    private static AwsCredentialsProvider credentials(Map<String, String> environment) {
        Optional<String> id = first(environment, "AWS_ACCESS_KEY_ID");
        Optional<String> secret = first(environment, "AWS_SECRET_ACCESS_KEY");
        if (id.isEmpty() || secret.isEmpty()) {
            return DefaultCredentialsProvider.builder().build();
        }
        return StaticCredentialsProvider.create(first(environment, "AWS_SESSION_TOKEN")
                .<AwsCredentials>map(token -> AwsSessionCredentials.create(id.get(), secret.get(), token))
                .orElseGet(() -> AwsBasicCredentials.create(id.get(), secret.get())));
    }

    private static Optional<String> first(Map<String, String> environment, String... names) {
        return Stream.of(names)
                .map(environment::get)
                .filter(value -> value != null && !value.isBlank())
                .findFirst();
    }
}
