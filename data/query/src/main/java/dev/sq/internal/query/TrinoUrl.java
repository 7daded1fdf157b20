package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.net.http.HttpRequest;
import java.util.Base64;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Where Trino is, and who we are to it. The password leaves only as a header. */
final class TrinoUrl {
    private final String origin;
    private final String user;
    private final @Nullable String authorization;
    private final String catalog;
    private final String schema;

    TrinoUrl(URI url) {
        List<String> path = Stream.of(Objects.toString(url.getPath(), "").split("/", -1))
                .filter(part -> !part.isEmpty())
                .toList();
        if (!("http".equals(url.getScheme()) || "https".equals(url.getScheme()))
                || url.getHost() == null
                || url.getQuery() != null
                || url.getFragment() != null
                || path.size() > 2) {
            throw new IllegalArgumentException(
                    "the URL of Trino must be http(s)://[user[:password]@]host:port[/catalog[/schema]]");
        }
        origin = url.getScheme() + "://" + url.getHost() + (url.getPort() < 0 ? "" : ":" + url.getPort());
        String credentials = Objects.toString(url.getUserInfo(), "sq");
        int colon = credentials.indexOf(':');
        user = colon < 0 ? credentials : credentials.substring(0, colon);
        authorization = colon < 0 ? null : "Basic " + Base64.getEncoder().encodeToString(credentials.getBytes(UTF_8));
        catalog = path.isEmpty() ? "sq" : path.getFirst();
        schema = path.size() < 2 ? "lake" : path.getLast();
    }

    /** Takes only the path from {@code target}, so that no answer can send the password to another host. */
    HttpRequest.Builder request(URI target) {
        String query = target.getRawQuery() == null ? "" : "?" + target.getRawQuery();
        String path = Objects.toString(target.getRawPath(), "").replaceFirst("^/?", "/");
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(origin + path + query))
                .header("X-Trino-User", user)
                .header("X-Trino-Catalog", catalog)
                .header("X-Trino-Schema", schema);
        return authorization == null ? request : request.header("Authorization", authorization);
    }

    @Override
    public String toString() {
        return origin;
    }
}
