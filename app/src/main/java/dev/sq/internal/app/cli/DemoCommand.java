package dev.sq.internal.app.cli;

import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.internal.app.node.ChildNode;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import picocli.CommandLine.Command;

@Command(
        name = "demo",
        description = "Start a throw-away node, publish to it, kill it, and read everything back.",
        footer = {"", "Example:", "  sq demo"})
final class DemoCommand implements Callable<Integer> {
    private static final String TOPIC = "orders";
    private static final int EVENTS = 10_000;
    private static final int SHOWN = 3;
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    private final Terminal terminal;

    DemoCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws Exception {
        Path data = Files.createTempDirectory("sq-demo");
        Map<String, String> settings = Map.of(
                "SQ_DATA_DIR",
                data.toString(),
                "SQ_HOST",
                "127.0.0.1:0",
                "SQ_HTTP_HOST",
                "127.0.0.1:0",
                "SQ_KAFKA_HOST",
                "127.0.0.1:0");
        try {
            new Lifecycle()
                    .add("demo", new Component() {
                        @Override
                        public void run(CancellationToken token) throws Exception {
                            tell(settings);
                        }
                    })
                    .runUntilSignal();
        } finally {
            try (Stream<Path> files = Files.walk(data)) {
                for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                    Files.delete(file);
                }
            }
        }
        return 0;
    }

    private void tell(Map<String, String> settings) throws IOException, InterruptedException {
        try (ChildNode node = new ChildNode(settings, _ -> {})) {
            String address = node.awaitReady();
            terminal.print("1. Started a node on " + address + ".");
            publish(address);
            terminal.print("2. Published " + EVENTS + " events to the topic " + TOPIC
                    + ". Each was synced before it was acknowledged.");
            node.kill();
            terminal.print("3. Killed the node with SIGKILL.");
        }
        try (ChildNode node = new ChildNode(settings, _ -> {})) {
            String address = node.awaitReady();
            terminal.print("4. Restarted it, and read the topic from the start:");
            readBack(address);
            terminal.print("5. All " + EVENTS + " events came back, once each and in order.");
        }
        terminal.print(
                "\nNext: sq serve, and in another terminal: echo hello | sq publish greetings && sq consume greetings --to-end");
    }

    private static void publish(String address) {
        try (Producer producer = Producer.connect(address)) {
            producer.sendBatch(IntStream.range(0, EVENTS)
                    .mapToObj(number -> ProducerMessage.of(TOPIC, event(number)))
                    .toList());
        }
    }

    private void readBack(String address) throws IOException {
        try (Consumer consumer = Consumer.builder(address).topics(TOPIC).connect()) {
            for (int next = 0; next < EVENTS; ) {
                List<ReceivedMessage> messages = consumer.poll(PATIENCE);
                if (messages.isEmpty()) {
                    throw new IOException("only " + next + " events came back");
                }
                for (ReceivedMessage message : messages) {
                    if (message.offset() != next || !event(next).equals(message.valueAsString())) {
                        throw new IOException(
                                "offset " + next + " came back as " + message + ": " + message.valueAsString());
                    }
                    if (next++ < SHOWN) {
                        terminal.print("     offset " + message.offset() + "  " + message.valueAsString());
                    }
                }
            }
        }
    }

    private static String event(int number) {
        return "{\"order\":%d,\"customer\":\"customer-%d\",\"cents\":%d}"
                .formatted(number + 1, number % 97 + 1, 500 + number * 37 % 9000);
    }
}
