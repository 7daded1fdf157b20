package dev.sq.internal.app.cli;

import com.google.gson.JsonObject;
import dev.sq.client.Registry;
import dev.sq.internal.access.Grant;
import dev.sq.internal.access.Permit;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.access.Tokens;
import java.io.IOException;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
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
final class TokenCommand {
    private static final String CLUSTER = "cluster";
    private static final String SCOPE = "KIND:PREFIX";

    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    /** The flags that say what a token allows. */
    static final class Allowance {
        @Option(names = "--read", paramLabel = SCOPE, description = "May read the names with this prefix.")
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

        Permit permit() {
            Stream<Grant> grants = Stream.of(
                            read.stream().map(scope -> grant(Right.READ, scope)),
                            write.stream().map(scope -> grant(Right.WRITE, scope)),
                            admin.stream()
                                    .filter(scope -> !scope.equals(CLUSTER))
                                    .map(scope -> grant(Right.ADMIN, scope)))
                    .flatMap(some -> some);
            return new Permit(admin.contains(CLUSTER), grants.distinct().toList(), rate);
        }

        /** A star at the end is taken as people mean it. */
        private static Grant grant(Right right, String scope) {
            String[] parts = scope.split(":", 2);
            return Resource.named(parts[0])
                    .filter(_ -> parts.length == 2)
                    .map(resource -> new Grant(right, resource, parts[1].replaceFirst("\\*$", "")))
                    .orElseThrow(() -> new IllegalArgumentException("--" + right.word()
                            + " takes topic:, group:, table: or registry: and then a prefix, not '" + scope + "'"));
        }
    }

    TokenCommand(Terminal terminal) {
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
                "  sq token create billing --read topic:orders --write group:billing",
                "  sq token create analysts --read table: --rate 20",
                "  sq token create ana --admin cluster"
            })
    void create(@Parameters(paramLabel = "NAME") String name, @Mixin Allowance allowance, @Mixin Server server)
            throws IOException {
        try {
            Tokens.check(name, allowance.permit());
        } catch (IllegalArgumentException wrong) {
            throw new ParameterException(command.subcommands().get("create"), wrong.getMessage(), wrong);
        }
        try (Registry registry = server.registry()) {
            terminal.print(new Tokens(registry)
                    .create(name, allowance.permit())
                    .orElseThrow(() -> new IOException("there is already a token named " + name)));
        }
    }

    @Command(
            description = "Show the tokens' names and rights.",
            footer = {"", "Example:", "  sq token list"})
    void list(@Mixin Json json, @Mixin Server server) throws IOException {
        Report report = new Report("name", "rights", "rate", "created");
        try (Registry registry = server.registry()) {
            for (Tokens.Issued token : new Tokens(registry).list()) {
                Permit permit = token.permit();
                report.add(
                        token.name(),
                        permit.isAdmin() ? List.of("admin " + CLUSTER) : permit.grants(),
                        permit.rate(),
                        token.created().truncatedTo(ChronoUnit.SECONDS));
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "tokens");
    }

    @Command(
            description = "End a token, and the streams and connections that use it.",
            footer = {"", "Example:", "  sq token revoke shop"})
    void revoke(@Parameters(paramLabel = "NAME") String name, @Mixin Server server) throws IOException {
        try (Registry registry = server.registry()) {
            if (!new Tokens(registry).revoke(name)) {
                throw new IOException("there is no token named " + name);
            }
        }
        terminal.print("revoked " + name);
    }
}
