package dev.sq.internal.http;

import static dev.sq.internal.http.Route.Right.TOKEN;

import com.fasterxml.jackson.databind.util.RawValue;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.lake.LakeWorker;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableMetadataParser;

/** The reading half of Iceberg's REST catalog, with every table in one namespace. */
record CatalogRoutes(LakeWorker worker) {
    private static final String NAMESPACE = "lake";
    private static final String BASE = "/iceberg/v1";
    private static final String NAMESPACES = "/namespaces";
    private static final String ONE_NAMESPACE = NAMESPACES + "/{namespace}";
    private static final String TABLES = ONE_NAMESPACE + "/tables";
    private static final String ONE_TABLE = TABLES + "/{table}";

    Stream<Route> all() {
        Stream<Route> changes = Stream.of(
                        NAMESPACES, ONE_NAMESPACE, TABLES, ONE_TABLE, "/tables/rename", "/transactions/commit")
                .flatMap(path -> Stream.of("POST", "DELETE").map(method -> route(method, path, CatalogRoutes::refuse)));
        return Stream.of(Stream.of(route("GET", "/config", this::config)), reads(), changes)
                .flatMap(routes -> routes);
    }

    private Stream<Route> reads() {
        return Stream.of(
                route("GET", NAMESPACES, CatalogRoutes::namespaces),
                route("GET", ONE_NAMESPACE, CatalogRoutes::namespace),
                route("HEAD", ONE_NAMESPACE, CatalogRoutes::namespace),
                route("GET", TABLES, this::tables),
                route("GET", ONE_TABLE, this::table),
                route("HEAD", ONE_TABLE, this::table));
    }

    private static Route route(String method, String path, Route.Handler handler) {
        return new Route(method, BASE + path, TOKEN, call -> {
            call.caller().requireSome(Right.READ, Resource.TABLE, "");
            handler.answer(call);
        });
    }

    private void config(HttpCall call) throws IOException {
        List<String> endpoints = reads().map(
                        route -> route.method() + " " + route.path().replace(BASE, "/v1/{prefix}"))
                .toList();
        Json.reply(call, 200, Map.of("defaults", Map.of(), "overrides", Map.of(), "endpoints", endpoints));
    }

    private static void namespaces(HttpCall call) throws IOException {
        boolean isTop = call.parameter("parent").orElse("").isEmpty();
        Json.reply(call, 200, Map.of("namespaces", isTop ? List.of(List.of(NAMESPACE)) : List.of()));
    }

    private static void namespace(HttpCall call) throws IOException {
        if (isOurs(call)) {
            found(call, Map.of("namespace", List.of(NAMESPACE), "properties", Map.of()));
        }
    }

    private void tables(HttpCall call) throws IOException, InterruptedException {
        if (isOurs(call)) {
            found(
                    call,
                    Map.of(
                            "identifiers",
                            worker.service().tables().stream()
                                    .filter(call.readableTables())
                                    .map(name -> Map.of("namespace", List.of(NAMESPACE), "name", name))
                                    .toList()));
        }
    }

    private void table(HttpCall call) throws IOException, InterruptedException {
        String name = call.pathParameters().getLast();
        call.caller().require(Right.READ, Resource.TABLE, name);
        Optional<TableMetadata> metadata = call.pathParameters().getFirst().equals(NAMESPACE)
                ? worker.service().metadata(name)
                : Optional.empty();
        if (metadata.isEmpty()) {
            fail(call, 404, "NoSuchTableException", "there is no such table");
        } else {
            found(
                    call,
                    Map.of(
                            "metadata-location",
                            metadata.get().metadataFileLocation(),
                            "metadata",
                            new RawValue(TableMetadataParser.toJson(metadata.get())),
                            "config",
                            Map.of()));
        }
    }

    private static void refuse(HttpCall call) throws IOException {
        fail(call, 403, "ForbiddenException", "SQ's catalog is read-only");
    }

    private static boolean isOurs(HttpCall call) throws IOException {
        boolean isOurs = call.pathParameters().getFirst().equals(NAMESPACE);
        if (!isOurs) {
            fail(call, 404, "NoSuchNamespaceException", "the only namespace is " + NAMESPACE);
        }
        return isOurs;
    }

    private static void found(HttpCall call, Object document) throws IOException {
        Json.reply(call, call.exchange().getRequestMethod().equals("HEAD") ? 204 : 200, document);
    }

    private static void fail(HttpCall call, int status, String type, String message) throws IOException {
        Json.reply(call, status, Map.of("error", Map.of("message", message, "type", type, "code", status)));
    }
}
