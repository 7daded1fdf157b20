package dev.sq.internal.http;

import static dev.sq.internal.http.Route.Right.PUBLIC;
import static dev.sq.internal.http.Route.Right.TOKEN;

import java.io.IOException;
import java.io.InputStream;
import java.util.Map;
import java.util.stream.Stream;

/** The console's files and the OpenAPI document, read from the jar when they are asked for. */
final class FileRoutes {
    /** Only this node's files may load, no page may frame them, and no string may become markup or code. */
    private static final String POLICY = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
            + " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
            + " require-trusted-types-for 'script'; trusted-types 'none'";

    private static final Map<String, String> TYPES =
            Map.of("js", "text/javascript", "css", "text/css", "svg", "image/svg+xml");

    private FileRoutes() {}

    static Stream<Route> all() {
        return Stream.of(
                new Route("GET", "/v1/openapi.yaml", TOKEN, call -> send(call, "openapi.yaml", "application/yaml")),
                new Route("GET", "/console", PUBLIC, call -> send(call, "console/index.html", "text/html")),
                new Route("GET", "/console/{file}", PUBLIC, FileRoutes::consoleFile));
    }

    /** Some programs accept HTML too, but only browsers name XHTML. */
    static boolean isBrowserAtRoot(HttpCall call) {
        return call.exchange().getRequestURI().getPath().equals("/")
                && call.header("Accept").orElse("").startsWith("text/html,application/xhtml+xml");
    }

    /** Addresses are relative here and in the console, so that a proxy can put the node under a path. */
    static void redirect(HttpCall call, String location) throws IOException {
        call.exchange().getResponseHeaders().set("Location", location);
        call.reply(302, "text/plain", new byte[0]);
    }

    private static void consoleFile(HttpCall call) throws IOException {
        String name = call.pathParameters().getFirst();
        String type = TYPES.get(name.substring(name.indexOf('.') + 1));
        if (name.isEmpty()) {
            redirect(call, "../console");
        } else if (type != null && name.matches("[a-z-]+\\.[a-z]+")) {
            send(call, "console/" + name, type);
        } else {
            throw new Refusal(404, "not found");
        }
    }

    private static void send(HttpCall call, String resource, String type) throws IOException {
        try (InputStream file = FileRoutes.class.getResourceAsStream(resource)) {
            if (file == null) {
                throw new Refusal(404, "not found");
            }
            call.exchange().getResponseHeaders().set("Content-Security-Policy", POLICY);
            call.exchange().getResponseHeaders().set("Referrer-Policy", "no-referrer");
            call.reply(200, type, file.readAllBytes());
        }
    }
}
