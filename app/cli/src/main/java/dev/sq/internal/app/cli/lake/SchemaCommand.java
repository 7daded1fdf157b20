package dev.sq.internal.app.cli.lake;

import com.google.gson.JsonObject;
import dev.sq.client.Registry;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.text.TextFiles;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.schema.Language;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.SchemaSource;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Locale;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "schema",
        description = "Manage the schemas of events.",
        footer = {"", "Example:", "  sq schema register user.identity.created user.capnp"})
public final class SchemaCommand {
    enum Importer {
        CAPNP,
        PROTOBUF
    }

    private final Terminal terminal;

    public SchemaCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    public static Schema read(Path file, String root) throws IOException {
        return Schema.parse(
                file.toString(), new SchemaSource(Language.of(file.toString()), TextFiles.read(file), root));
    }

    @Command(
            description = "Give an event a schema, or a new version of it. The event then lands in a table.",
            footer = {"", "Example:", "  sq schema register user.identity.created user.capnp"})
    void register(
            @Parameters(paramLabel = "EVENT") String event,
            @Parameters(paramLabel = "FILE", description = "Ends in .capnp, .proto or .json.") Path file,
            @Option(names = "--root", paramLabel = "NAME", description = "The struct or message that is the event.")
                    @Nullable
                    String root,
            @Option(names = "--dry-run", description = "Only check it.") boolean dryRun,
            @Mixin ConnectionFlags server)
            throws IOException {
        String table = TableNames.ofEvent(event);
        Schema schema = read(file, root == null ? "" : root);
        try (Registry registry = server.registry()) {
            Schemas schemas = new Schemas(registry);
            Schemas.Version version = dryRun ? schemas.check(event, schema) : schemas.register(event, schema);
            terminal.print("%s version %d of %s, for the table %s"
                    .formatted(
                            !version.isNew() ? "this already is" : dryRun ? "would register" : "registered",
                            version.number(),
                            event,
                            table));
        }
    }

    @Command(
            description = "List the events that have schemas.",
            footer = {"", "Example:", "  sq schema list"})
    void list(@Mixin JsonFlag json, @Mixin ConnectionFlags server) throws IOException {
        Report report = new Report("event", "version", "language", "table");
        try (Registry registry = server.registry()) {
            Schemas schemas = new Schemas(registry);
            new TreeMap<>(new Catalog(registry).read().getTablesMap()).forEach((name, table) -> {
                if (table.getSchemasCount() > 0) {
                    Language language = schemas.load(table.getSchemasList().getLast())
                            .source()
                            .language();
                    report.add(
                            table.getEvent(),
                            table.getSchemasCount(),
                            language.name().toLowerCase(Locale.ROOT),
                            name);
                }
            });
        }
        report.print(terminal, json.wanted, new JsonObject(), "schemas");
    }

    @Command(
            description = "Print an event's schema as it was written.",
            footer = {"", "Example:", "  sq schema show user.identity.created --version 1"})
    void show(
            @Parameters(paramLabel = "EVENT") String event,
            @Option(names = "--version", paramLabel = "N", description = "Default: the latest.") @Nullable
                    Integer version,
            @Mixin ConnectionFlags server)
            throws IOException {
        try (Registry registry = server.registry()) {
            LakeTable table = new Catalog(registry)
                    .read()
                    .getTablesOrDefault(TableNames.ofEvent(event), LakeTable.getDefaultInstance());
            int number = version == null ? table.getSchemasCount() : version;
            if (!table.getEvent().equals(event)) {
                throw LakeException.notFound("no schema is registered for " + event);
            } else if (number < 1 || number > table.getSchemasCount()) {
                throw LakeException.notFound(event + " has the versions 1 to " + table.getSchemasCount());
            }
            terminal.print(new Schemas(registry)
                    .load(table.getSchemas(number - 1))
                    .source()
                    .text()
                    .stripTrailing());
        }
    }

    @Command(
            name = "import",
            description = "Print the file that declares SQ's annotations, for capnp or protoc to import.",
            footer = {"", "Example:", "  sq schema import protobuf > sq/metadata.proto"})
    void printImport(@Parameters(paramLabel = "capnp|protobuf") Importer importer) throws IOException {
        terminal.print(Schema.builtInImport(Language.valueOf(importer.name())).stripTrailing());
    }
}
