package dev.sq.trino;

import io.trino.plugin.iceberg.IcebergPlugin;
import io.trino.testing.DistributedQueryRunner;
import io.trino.testing.TestingSession;
import java.io.OutputStream;
import java.io.PrintStream;
import java.util.HashMap;
import java.util.Map;

/**
 * Runs a coordinator and one more worker on loopback, with an Iceberg REST catalog named {@code sq}. It prints {@code ready URL}
 * and nothing else on standard output, and runs until its standard input ends.
 */
public final class TwoNodeTrino {
    private static final String USAGE = "arguments: CATALOG_URL [S3_ENDPOINT REGION ACCESS_KEY SECRET_KEY]";

    private TwoNodeTrino() {}

    public static void main(String[] arguments) {
        // Trino's logging takes over both streams.
        PrintStream out = System.out;
        PrintStream err = System.err;
        System.setOut(err);
        int status = 0;
        try {
            serve(catalog(arguments), out);
        } catch (Throwable failure) {
            failure.printStackTrace(err);
            status = 1;
        }
        // Some of Trino's threads outlive it.
        System.exit(status);
    }

    private static void serve(Map<String, String> catalog, PrintStream out) throws Exception {
        try (DistributedQueryRunner trino = DistributedQueryRunner.builder(
                        TestingSession.testSessionBuilder().build())
                .setWorkerCount(1)
                .addCoordinatorProperty("node-scheduler.include-coordinator", "true")
                .build()) {
            trino.installPlugin(new IcebergPlugin());
            trino.createCatalog("sq", "iceberg", catalog);
            out.println("ready http://127.0.0.1:"
                    + trino.getCoordinator().getBaseUrl().getPort());
            out.flush();
            System.in.transferTo(OutputStream.nullOutputStream());
        }
    }

    private static Map<String, String> catalog(String[] arguments) {
        if (arguments.length != 1 && arguments.length != 5) {
            throw new IllegalArgumentException(USAGE);
        }
        Map<String, String> catalog = new HashMap<>(Map.of(
                "iceberg.catalog.type", "rest",
                "iceberg.rest-catalog.uri", arguments[0],
                "iceberg.rest-catalog.view-endpoints-enabled", "false",
                "fs.local.enabled", "true",
                "local.location", "/"));
        if (arguments.length == 5) {
            catalog.putAll(Map.of(
                    "fs.s3.enabled", "true",
                    "s3.path-style-access", "true",
                    "s3.endpoint", arguments[1],
                    "s3.region", arguments[2],
                    "s3.aws-access-key", arguments[3],
                    "s3.aws-secret-key", arguments[4]));
        }
        return catalog;
    }
}
