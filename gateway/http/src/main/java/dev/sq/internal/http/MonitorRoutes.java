package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Liveness, readiness and metrics. */
public final class MonitorRoutes {
    private static final String METRICS_TYPE = "text/plain; version=0.0.4";

    private MonitorRoutes() {}

    public static List<Route> of(Monitor monitor) {
        List<Route> routes = new ArrayList<>();
        for (String method : List.of("GET", "HEAD")) {
            routes.add(new Route(
                    method, "/livez", Route.Right.PUBLIC, call -> answer(call, "alive", monitor.whyNotAlive())));
            routes.add(new Route(
                    method, "/readyz", Route.Right.PUBLIC, call -> answer(call, "ready", monitor.whyNotReady())));
        }
        routes.add(new Route(
                "GET",
                "/metrics",
                Route.Right.LAST_KNOWN_TOKEN,
                call -> monitor.writeMetrics(call.caller(), call.stream(METRICS_TYPE))));
        return routes;
    }

    private static void answer(HttpCall call, String state, Optional<String> whyNot) throws IOException {
        String text = whyNot.map(why -> "SQ is not " + state + ": " + why).orElse("SQ is " + state);
        call.reply(whyNot.isEmpty() ? 200 : 503, "text/plain", (text + "\n").getBytes(UTF_8));
    }
}
