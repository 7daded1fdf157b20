package dev.sq.internal.app.cli.registry;

import com.google.gson.JsonObject;
import dev.sq.client.Registry;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.RegistryEntry;
import java.io.IOException;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "registry",
        description = "See what fills the registry, and delete keys.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {"", "Example:", "  sq registry list"})
public final class RegistryCommand {
    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    public RegistryCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "Show the keys, and the size of each with its value.",
            footer = {"", "Example:", "  sq registry list app/"})
    void list(
            @Parameters(paramLabel = "PREFIX", defaultValue = "", description = "Default: every key.") String prefix,
            @Mixin JsonFlag json,
            @Mixin ConnectionFlags server)
            throws IOException {
        Report report = new Report("key", "size_bytes", "revision", "lease");
        try (Registry registry = connect(server)) {
            for (RegistryEntry entry : registry.list(prefix)) {
                // Whoever wrote a key chose it, and must not be able to drive the terminal with it.
                report.add(
                        json.wanted ? entry.getKey() : entry.getKey().replaceAll("\\p{Cc}", "?"),
                        new Report.Bytes((long) entry.getKey().length()
                                + entry.getValue().size()),
                        entry.getRevision(),
                        entry.getLeaseId() == 0 ? null : entry.getLeaseId());
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "entries");
    }

    @Command(
            description = "Delete a key. It works even when the registry is full.",
            footer = {"", "Examples:", "  sq registry delete app/cache/7", "  sq registry delete app/cache/ --prefix"})
    void delete(
            @Parameters(paramLabel = "KEY") String key,
            @Option(names = "--prefix", description = "Delete every key that starts with KEY, but none of SQ's own.")
                    boolean isPrefix,
            @Mixin ConnectionFlags server)
            throws IOException {
        if (key.isEmpty()) {
            throw new ParameterException(command.subcommands().get("delete"), "the key or prefix is empty");
        }
        try (Registry registry = connect(server)) {
            List<String> keys = isPrefix
                    ? registry.list(key).stream()
                            .map(RegistryEntry::getKey)
                            .filter(each -> !each.startsWith(Protocol.INTERNAL_KEYS))
                            .toList()
                    : List.of(key);
            int deleted = 0;
            for (String each : keys) {
                deleted += registry.delete(each) ? 1 : 0;
            }
            if (deleted == 0) {
                throw new IOException(
                        "there is no key " + (isPrefix ? "of an application that starts with " : "") + key);
            }
            terminal.print("deleted " + deleted + (deleted == 1 ? " key" : " keys"));
        }
    }

    /** Not as one of SQ's own clients, which could delete SQ's own keys. */
    private static Registry connect(ConnectionFlags server) throws IOException {
        return server.registry(server.credentials());
    }
}
