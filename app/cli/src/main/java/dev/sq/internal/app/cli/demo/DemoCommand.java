package dev.sq.internal.app.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.node.BackgroundNode;
import dev.sq.internal.app.node.ChildNode;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.ToIntBiFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import picocli.CommandLine.Command;

@Command(
        name = "demo",
        description = "Start a throw-away node, publish to it, kill it, read everything back, and query the lake.",
        footer = {"", "Example:", "  sq demo"})
public final class DemoCommand implements Callable<Integer> {
    private static final String TOPIC = "orders";
    private static final int EVENTS = 10_000;
    private static final int SHOWN = 3;
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    private static final String BIG_TOPIC = "big-orders";
    private static final int BIG_CENTS = 9000;
    private static final String MANIFEST = """
            topics:     [{name: orders}, {name: big-orders}]
            transforms: [{name: big, from: orders, to: big-orders, script: big.rhai}]
            """;
    private static final String SCRIPT = """
            fn transform(msg) {
                if msg.value.cents < %d { return; }
                #{ key: msg.value.customer, value: #{ order: msg.value.order, euros: msg.value.cents / 100.0 } }
            }
            """.formatted(BIG_CENTS);

    private final Terminal terminal;
    private final ToIntBiFunction<Terminal, String[]> commandLine;

    /** The demo runs other commands through {@code commandLine}, which returns their exit status. */
    public DemoCommand(Terminal terminal, ToIntBiFunction<Terminal, String[]> commandLine) {
        this.terminal = terminal;
        this.commandLine = commandLine;
    }

    @Override
    public Integer call() throws Exception {
        Path data = Files.createTempDirectory("sq-demo");
        Map<String, String> settings = BackgroundNode.onFreePorts(
                Map.of("SQ_DATA_DIR", data.resolve("node").toString()));
        try {
            new Lifecycle()
                    .add("demo", new Component() {
                        @Override
                        public void run(CancellationToken token) throws Exception {
                            tell(settings, data);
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

    private void tell(Map<String, String> settings, Path folder) throws IOException, InterruptedException {
        try (ChildNode node = new ChildNode(settings, _ -> {})) {
            String address = node.awaitReady();
            terminal.print("1. Started a node on " + address + ".");
            apply(address, folder);
            terminal.print("2. Applied a transform from " + TOPIC + " to " + BIG_TOPIC + ":\n"
                    + SCRIPT.indent(5).stripTrailing());
            publish(address);
            terminal.print("3. Published " + EVENTS + " events to the topic " + TOPIC
                    + ". Each was synced before it was acknowledged.");
            node.kill();
            terminal.print("4. Killed the node with SIGKILL.");
        }
        try (ChildNode node = new ChildNode(settings, _ -> {})) {
            String address = node.awaitReady();
            terminal.print("5. Restarted it, and read the topic from the start:");
            readBack(
                    address,
                    TOPIC,
                    IntStream.range(0, EVENTS).mapToObj(DemoCommand::event).toList());
            terminal.print("6. All " + EVENTS
                    + " events came back, once each and in order. The transform goes on when its lease is free:");
            List<String> big = IntStream.range(0, EVENTS)
                    .filter(number -> cents(number) >= BIG_CENTS)
                    .mapToObj(number -> "{\"euros\":" + cents(number) / 100.0 + ",\"order\":" + (number + 1) + "}")
                    .toList();
            readBack(address, BIG_TOPIC, big);
            terminal.print("7. All " + big.size() + " big orders are there, once each and in order.");
            new LakeDemo(this, terminal, address, folder).tell();
        }
    }

    private void apply(String address, Path folder) throws IOException {
        Files.writeString(folder.resolve("sq.yaml"), MANIFEST);
        Files.writeString(folder.resolve("big.rhai"), SCRIPT);
        sq(address, "", "apply", folder.toString());
    }

    /** Runs a command on the demo's node, and returns its output. */
    String sq(String address, String input, String... arguments) throws IOException {
        ByteArrayOutputStream out = new ByteArrayOutputStream();
        Terminal inner = new Terminal(
                new ByteArrayInputStream(input.getBytes(UTF_8)), out, terminal.err(), Map.of("SQ_SERVER", address));
        if (commandLine.applyAsInt(inner, arguments) != 0) {
            throw new IOException("sq " + arguments[0] + " has failed");
        }
        return out.toString(UTF_8);
    }

    private static void publish(String address) {
        try (Producer producer = Producer.connect(address)) {
            producer.sendBatch(IntStream.range(0, EVENTS)
                    .mapToObj(number -> ProducerMessage.of(TOPIC, event(number)))
                    .toList());
        }
    }

    private void readBack(String address, String topic, List<String> expected) throws IOException {
        try (Consumer consumer = Consumer.builder(address).topics(topic).connect()) {
            for (int next = 0; next < expected.size(); ) {
                List<ReceivedMessage> messages = consumer.poll(PATIENCE);
                if (messages.isEmpty()) {
                    throw new IOException("only " + next + " events came back");
                }
                for (ReceivedMessage message : messages) {
                    if (message.offset() != next
                            || next == expected.size()
                            || !expected.get(next).equals(message.valueAsString())) {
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
                .formatted(number + 1, number % 97 + 1, cents(number));
    }

    private static int cents(int number) {
        return 500 + number * 37 % 9000;
    }
}
