package dev.sq.internal.app.cli;

import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.internal.app.settings.Address;
import dev.sq.internal.app.settings.Units;
import dev.sq.internal.client.Cluster;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.stream.Collectors;
import picocli.CommandLine.Option;

/** Which cluster a client command talks to. */
final class Server {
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
            converter = Units.PositiveTime.class,
            description = "How long to keep trying.")
    private Duration timeout;

    String addresses() {
        return addresses.stream().map(Address::toString).collect(Collectors.joining(","));
    }

    Duration timeout() {
        return Collections.min(List.of(timeout, Duration.ofDays(365)));
    }

    /** A server that is not there at all is usually a mistake, so it gets less patience than one that is in trouble. */
    Duration connectTimeout() {
        return Collections.min(List.of(timeout, Duration.ofSeconds(5)));
    }

    Cluster cluster() {
        return Cluster.connect(addresses(), Credentials.none(), connectTimeout(), timeout());
    }

    String firstHost() {
        return addresses.getFirst().host();
    }

    Registry registry() {
        return Registry.connect(addresses(), connectTimeout(), timeout());
    }

    Admin admin() {
        return Admin.connect(addresses(), connectTimeout(), timeout());
    }
}
