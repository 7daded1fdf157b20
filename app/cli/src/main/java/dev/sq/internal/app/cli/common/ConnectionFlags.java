package dev.sq.internal.app.cli.common;

import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.internal.app.settings.Address;
import dev.sq.internal.app.settings.TrustSettings;
import dev.sq.internal.app.settings.UnitReaders;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.FirstConnection;
import dev.sq.internal.protocol.Protocol;
import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** Which cluster a client command talks to. */
public final class ConnectionFlags {
    @Option(
            names = "--server",
            descriptionKey = "SQ_SERVER",
            paramLabel = "HOST:PORT",
            split = ",",
            defaultValue = "127.0.0.1:6060",
            converter = Address.Reader.class,
            description = "One or more nodes.")
    private List<Address> addresses;

    @Option(
            names = "--timeout",
            paramLabel = "TIME",
            defaultValue = "30s",
            converter = UnitReaders.PositiveTime.class,
            description = "How long to keep trying.")
    private Duration timeout;

    @Option(
            names = "--token",
            descriptionKey = "SQ_TOKEN",
            paramLabel = "TOKEN",
            converter = TokenReader.class,
            description = "Needed if the nodes have an admin token.")
    private @Nullable String token;

    @Mixin
    private TrustSettings trust;

    /** Its message leaves the value out. */
    static final class TokenReader implements ITypeConverter<String> {
        @Override
        public String convert(String text) {
            if (!Protocol.isToken(text.strip())) {
                throw new TypeConversionException(Protocol.TOKEN_RULE);
            }
            return text.strip();
        }
    }

    public Optional<String> token() {
        return Optional.ofNullable(token);
    }

    public TrustSettings trust() {
        return trust;
    }

    public Credentials credentials() throws IOException {
        return trust.applyTo(token().map(Credentials::ofToken).orElseGet(Credentials::none));
    }

    public String addresses() {
        return addresses.stream().map(Address::toString).collect(Collectors.joining(","));
    }

    public Duration timeout() {
        return Collections.min(List.of(timeout, Duration.ofDays(365)));
    }

    /** A server that is not there at all is usually a mistake, so it gets less patience than one that is in trouble. */
    public Duration connectTimeout() {
        return Collections.min(List.of(timeout, Duration.ofSeconds(5)));
    }

    /** Makes a client from its connect timeout, which is all of {@code --timeout} unless every address refuses. */
    public <T> T connect(Function<Duration, T> client) {
        return FirstConnection.open(connectTimeout(), timeout(), client);
    }

    public Cluster cluster() throws IOException {
        return Cluster.connect(addresses(), credentials(), connectTimeout(), timeout());
    }

    public String firstHost() {
        return addresses.getFirst().host();
    }

    /** For the commands that keep SQ's own state. */
    public Registry registry() throws IOException {
        return registry(credentials().withClientId(Protocol.OWN_CLIENT_ID));
    }

    public Registry registry(Credentials credentials) throws IOException {
        return connect(patience -> Registry.connect(addresses(), credentials, patience, timeout()));
    }

    public Admin admin() throws IOException {
        Credentials credentials = credentials();
        return connect(patience -> Admin.connect(addresses(), credentials, patience, timeout()));
    }
}
