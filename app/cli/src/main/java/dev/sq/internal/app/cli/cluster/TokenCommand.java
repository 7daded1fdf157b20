package dev.sq.internal.app.cli.cluster;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.Registry;
import dev.sq.internal.access.Grant;
import dev.sq.internal.access.Permit;
import dev.sq.internal.access.Quota;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.access.Tokens;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.settings.UnitReaders;
import dev.sq.internal.protocol.FeatureLevel;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "token",
        description = "Create, list and revoke tokens.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {"", "Example:", "  sq token create shop --write topic:orders"})
public final class TokenCommand {
    private static final String CLUSTER = "cluster";
    private static final String SCOPE = "KIND:PREFIX";
    private static final Pattern GRANT = Pattern.compile("([a-z]+)([:=])(.*)", Pattern.DOTALL);

    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    /** The flags that say what a token allows. */
    static final class Allowance {
        @Option(
                names = "--read",
                paramLabel = SCOPE,
                description = "May read the names with this prefix, or with KIND=NAME that name alone.")
        private List<String> read = new ArrayList<>();

        @Option(names = "--write", paramLabel = SCOPE, description = "May write them, which does not include reading.")
        private List<String> write = new ArrayList<>();

        @Option(
                names = "--admin",
                paramLabel = SCOPE,
                description = "May read, write, change and delete them. With 'cluster', may do everything.")
        private List<String> admin = new ArrayList<>();

        @Option(
                names = "--rate",
                paramLabel = "COUNT",
                defaultValue = "" + Permit.DEFAULT_RATE,
                description = "Requests a second, on each node.")
        private int rate;

        @Option(
                names = "--expires",
                paramLabel = "TIME",
                converter = UnitReaders.PositiveTime.class,
                description = "How long it lasts, as in 30d. Default: until it is revoked.")
        private @Nullable Duration lifetime;

        @Option(
                names = "--max-registry-bytes",
                paramLabel = "SIZE",
                defaultValue = "" + Quota.DEFAULT_REGISTRY_BYTES,
                converter = UnitReaders.Size.class,
                description = "In all registry entries that it may write.")
        private long registryBytes;

        @Option(
                names = "--max-registry-entries",
                paramLabel = "COUNT",
                defaultValue = "" + Quota.DEFAULT_REGISTRY_ENTRIES,
                description = "Of those that it may write.")
        private int registryEntries;

        @Option(
                names = "--max-leases",
                paramLabel = "COUNT",
                defaultValue = "" + Quota.DEFAULT_LEASES,
                description = "That it holds at once.")
        private int leases;

        @Option(
                names = "--max-watches",
                paramLabel = "COUNT",
                defaultValue = "" + Quota.DEFAULT_WATCHES,
                description = "Of the registry, on each node.")
        private int watches;

        @Option(
                names = "--max-partitions",
                paramLabel = "COUNT",
                defaultValue = "" + Quota.DEFAULT_PARTITIONS,
                description = "In all topics that it may write. Past it, it creates none.")
        private int partitions;

        Permit permit() {
            Stream<Grant> grants = Stream.of(
                            read.stream().map(scope -> grant(Right.READ, scope)),
                            write.stream().map(scope -> grant(Right.WRITE, scope)),
                            admin.stream()
                                    .filter(scope -> !scope.equals(CLUSTER))
                                    .map(scope -> grant(Right.ADMIN, scope)))
                    .flatMap(some -> some);
            return new Permit(
                    admin.contains(CLUSTER),
                    grants.distinct().toList(),
                    rate,
                    new Quota(registryBytes, registryEntries, leases, watches, partitions),
                    Optional.ofNullable(lifetime).map(Instant.now()::plus));
        }

        /** A star at the end of a prefix is taken as people mean it. */
        private static Grant grant(Right right, String scope) {
            Matcher parts = GRANT.matcher(scope);
            return Resource.named(parts.matches() ? parts.group(1) : "")
                    .map(resource -> parts.group(2).equals("=")
                            ? new Grant(right, resource, parts.group(3), true)
                            : new Grant(right, resource, parts.group(3).replaceFirst("\\*$", ""), false))
                    .orElseThrow(() -> new IllegalArgumentException("--" + right.word()
                            + " takes topic:, group:, table: or registry: and then a prefix, or = in place of : and then a name, not '"
                            + scope + "'"));
        }
    }

    public TokenCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = {
                "Make a token, and print it. Only its hash is kept, so it cannot be shown again.",
                "KIND is topic, group, table or registry. An empty prefix is every name."
            },
            footer = {
                "",
                "Examples:",
                "  sq token create shop --write topic:orders",
                "  sq token create billing --read topic=orders --write group=billing --expires 30d",
                "  sq token create analysts --read table: --rate 20",
                "  sq token create ana --admin cluster"
            })
    void create(@Parameters(paramLabel = "NAME") String name, @Mixin Allowance allowance, @Mixin ConnectionFlags server)
            throws IOException {
        try {
            Tokens.check(name, allowance.permit());
        } catch (IllegalArgumentException wrong) {
            throw new ParameterException(command.subcommands().get("create"), wrong.getMessage(), wrong);
        }
        if (Tokens.isNarrowed(allowance.permit())) {
            requireLevel(server, FeatureLevel.TWO, "a token that expires or has an exact grant");
        }
        try (Registry registry = server.registry()) {
            terminal.print(new Tokens(registry)
                    .create(name, allowance.permit())
                    .orElseThrow(() -> new IOException(
                            "there is already a token named " + name + "; revoke it first, even if it has expired")));
        }
    }

    private static void requireLevel(ConnectionFlags server, FeatureLevel needed, String feature) throws IOException {
        try (Admin admin = server.admin()) {
            FeatureLevel level = FeatureLevel.ofField(admin.status().getFeatureLevel());
            if (!level.isAtLeast(needed)) {
                throw new IOException(level.explainLackOf(needed, feature));
            }
        }
    }

    @Command(
            description = "Show the tokens' names, rights and expiry. With --json, also their quotas.",
            footer = {"", "Example:", "  sq token list"})
    void list(@Mixin JsonFlag json, @Mixin ConnectionFlags server) throws IOException {
        List<String> columns = new ArrayList<>(List.of("name", "rights", "rate", "created", "expires", "expired"));
        if (json.wanted) {
            columns.addAll(List.of(
                    "max_registry_bytes", "max_registry_entries", "max_leases", "max_watches", "max_partitions"));
        }
        Report report = new Report(columns.toArray(String[]::new));
        try (Registry registry = server.registry()) {
            for (Tokens.Issued token : new Tokens(registry).list()) {
                Permit permit = token.permit();
                List<@Nullable Object> cells = new ArrayList<>(Arrays.<@Nullable Object>asList(
                        token.name(),
                        permit.isAdmin() ? List.of("admin " + CLUSTER) : permit.grants(),
                        permit.rate(),
                        token.created().truncatedTo(ChronoUnit.SECONDS),
                        permit.expires()
                                .map(time -> time.truncatedTo(ChronoUnit.SECONDS))
                                .orElse(null),
                        permit.hasExpiredBy(Instant.now())));
                if (json.wanted) {
                    Quota quota = permit.quota();
                    Stream.of(
                                    quota.registryBytes(),
                                    quota.registryEntries(),
                                    quota.leases(),
                                    quota.watches(),
                                    quota.partitions())
                            .forEach(most -> cells.add(permit.isAdmin() ? null : most));
                }
                report.add(cells.toArray());
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "tokens");
    }

    @Command(
            description = "End a token, and the streams and connections that use it.",
            footer = {"", "Example:", "  sq token revoke shop"})
    void revoke(@Parameters(paramLabel = "NAME") String name, @Mixin ConnectionFlags server) throws IOException {
        try (Registry registry = server.registry()) {
            if (!new Tokens(registry).revoke(name)) {
                throw new IOException("there is no token named " + name);
            }
        }
        terminal.print("revoked " + name);
    }
}
