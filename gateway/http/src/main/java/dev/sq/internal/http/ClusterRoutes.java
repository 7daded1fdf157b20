package dev.sq.internal.http;

import static dev.sq.internal.http.Route.Right.TOKEN;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.ClusterLink;
import dev.sq.proto.v1.GetStatusResponse;
import java.io.IOException;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The nodes, which any token may see. */
record ClusterRoutes(ClusterLink link) {
    record Status(
            String nodeId,
            String clusterId,
            String version,
            @Nullable String controller,
            List<Node> nodes) {}

    record Node(
            String id,
            String state,
            String address,
            long replicas,
            long leaders,
            boolean controller,
            boolean draining) {}

    Stream<Route> all() {
        return Stream.of(new Route("GET", "/v1/cluster", TOKEN, this::status));
    }

    private void status(HttpCall call) throws IOException {
        GetStatusResponse status = link.cluster().admin().status();
        List<Node> nodes = status.getNodesList().stream()
                .map(node -> new Node(
                        node.getId(),
                        Cluster.stateOf(node),
                        node.getAddress(),
                        node.getReplicas(),
                        node.getLeaders(),
                        node.getId().equals(status.getController()),
                        node.getDraining()))
                .toList();
        Json.reply(
                call,
                200,
                new Status(
                        status.getNodeId(),
                        status.getClusterId(),
                        status.getVersion(),
                        Json.orNull(status.getController()),
                        nodes));
    }
}
