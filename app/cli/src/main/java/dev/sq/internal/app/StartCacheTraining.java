package dev.sq.internal.app;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.app.cli.SqCommand;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.node.BackgroundNode;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** The run from which {@code libexec/make-start-cache} learns what a node and a client need first. */
public final class StartCacheTraining {
    private static final List<String> COMMANDS = List.of(
            "serve --help", "topic create first", "publish first", "topic describe first", "consume first --count 1");

    private StartCacheTraining() {}

    /** The argument is a folder for the node's data. */
    public static void main(String[] arguments) throws IOException, InterruptedException {
        Map<String, String> settings = BackgroundNode.onFreePorts(Map.of("SQ_DATA_DIR", arguments[0]));
        try (BackgroundNode node = new BackgroundNode(settings, Optional.empty())) {
            Map<String, String> client =
                    Map.of("SQ_SERVER", "127.0.0.1:" + node.awaitReady().grpc());
            for (String command : COMMANDS) {
                Terminal terminal =
                        new Terminal(new ByteArrayInputStream("hello".getBytes(UTF_8)), System.out, System.err, client);
                if (SqCommand.execute(terminal, command.split(" ", -1)) != 0) {
                    throw new IOException("sq " + command + " has failed");
                }
            }
        }
    }
}
