package dev.sq.internal.http;

import static dev.sq.internal.access.Resource.TABLE;
import static dev.sq.internal.access.Right.READ;
import static dev.sq.internal.http.Route.Right.TOKEN;

import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.schema.Mask;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.Type;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The schemas of the tables that a caller may read, with the mask of each field. */
record SchemaRoutes(ClusterLink link) {
    record All(List<Summary> schemas, @Nullable String next) {}

    record Summary(String event, String table, int version, String language, long masked) {}

    record Description(Summary schema, int versions, List<Column> fields, String text) {}

    /** A field at any depth. Its mask may be that of a field around it. */
    record Column(
            String path,
            String type,
            boolean required,
            boolean subject,
            @Nullable String mask) {}

    Stream<Route> all() {
        return Stream.of(
                new Route("GET", "/v1/schemas", TOKEN, this::list),
                new Route("GET", "/v1/schemas/{table}", TOKEN, this::describe));
    }

    private void list(HttpCall call) throws IOException {
        Stream<Map.Entry<String, LakeTable>> visible = tables().entrySet().stream()
                .filter(each ->
                        each.getValue().getSchemasCount() > 0 && call.caller().may(READ, TABLE, each.getKey()));
        Listing<Map.Entry<String, LakeTable>> page = Listing.of(call, visible, Map.Entry::getKey);
        Schemas store = new Schemas(link.cluster().registry());
        List<Summary> schemas = page.describe(each -> load(
                        store, each.getKey(), each.getValue(), each.getValue().getSchemasCount())
                .schema());
        Json.reply(call, 200, new All(schemas, page.next()));
    }

    private void describe(HttpCall call) throws IOException {
        String name = call.pathParameters().getFirst();
        call.caller().require(READ, TABLE, name);
        LakeTable table = tables().getOrDefault(name, LakeTable.getDefaultInstance());
        int latest = table.getSchemasCount();
        if (latest == 0) {
            throw new Refusal(404, "no table of that name has a schema");
        }
        Json.reply(
                call,
                200,
                load(
                        new Schemas(link.cluster().registry()),
                        name,
                        table,
                        Parameters.of(call, "version")
                                .number("version", 1, latest)
                                .orElse(latest)));
    }

    private Map<String, LakeTable> tables() throws IOException {
        return new Catalog(link.cluster().registry()).read().getTablesMap();
    }

    private static Description load(Schemas store, String name, LakeTable table, int version) {
        Schema schema = store.load(table.getSchemas(version - 1));
        List<Column> columns = columnsIn(schema.root(), "", Mask.NONE).toList();
        long masked = columns.stream().filter(column -> column.mask() != null).count();
        return new Description(
                new Summary(
                        table.getEvent(), name, version, wordOf(schema.source().language()), masked),
                table.getSchemasCount(),
                columns,
                schema.source().text());
    }

    private static Stream<Column> columnsIn(Type type, String path, Mask around) {
        return switch (type) {
            case Type.Scalar _ -> Stream.empty();
            case Type.ListOf list -> columnsIn(list.element(), path + "[]", around);
            case Type.MapOf map -> columnsIn(map.value(), path + "{}", around);
            case Type.Struct struct ->
                struct.fields().stream().flatMap(field -> {
                    String inner = path.isEmpty() ? field.name() : path + "." + field.name();
                    Mask mask = around == Mask.DROP || field.mask() == Mask.NONE ? around : field.mask();
                    Column column = new Column(
                            inner,
                            nameOf(field.type()),
                            field.required(),
                            field.isSubject(),
                            mask == Mask.NONE ? null : wordOf(mask));
                    return Stream.concat(Stream.of(column), columnsIn(field.type(), inner, mask));
                });
        };
    }

    private static String nameOf(Type type) {
        return switch (type) {
            case Type.Scalar scalar -> wordOf(scalar);
            case Type.ListOf list -> "list of " + nameOf(list.element());
            case Type.MapOf map -> "map of " + nameOf(map.value());
            case Type.Struct _ -> "struct";
        };
    }

    private static String wordOf(Enum<?> constant) {
        return constant.name().toLowerCase(Locale.ROOT);
    }
}
