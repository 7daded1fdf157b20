package dev.sq.internal.app.cli.messages;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Ack;
import dev.sq.client.Compression;
import dev.sq.client.ProducerMessage;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.lake.LakeClient;
import dev.sq.internal.app.cli.text.DecodedText;
import dev.sq.internal.app.cli.text.Lines;
import dev.sq.internal.app.cli.text.RereadableInput;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.load.Loader;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "publish",
        description = "Publish a message for each line or row of the input, and exit when all are acknowledged.",
        footer = {
            "",
            "Examples:",
            "  echo '{\"id\":1}' | sq publish orders",
            "  sq publish orders --file orders.jsonl",
            "  printf 'ada:created\\n' | sq publish users --key-separator : --header source=import",
            "  sq publish --format csv --event shop.order.placed --file orders.csv"
        })
public final class PublishCommand implements Callable<Integer> {
    private static final String EVENTS_TOPIC = "events";

    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    @Parameters(
            paramLabel = "TOPIC",
            arity = "0..1",
            description = "Created if it does not exist. With --format, the default is " + EVENTS_TOPIC + ".")
    private @Nullable String namedTopic;

    @Option(names = "--file", paramLabel = "FILE", description = "Read this in place of standard input.")
    private @Nullable Path file;

    @Option(
            names = "--ack",
            paramLabel = "all|local|none",
            defaultValue = "all",
            description = "Wait for a majority of replicas, for the leader, or for nobody.")
    private Ack ack;

    @Option(
            names = "--compression",
            paramLabel = "none|lz4|zstd",
            defaultValue = "none",
            description = "How messages are sent and stored. The default is none; lz4 is quick, and zstd is smaller.")
    private Compression compression;

    @Option(names = "--key", paramLabel = "KEY", description = "The key of every message.")
    private @Nullable String key;

    @Option(
            names = "--key-separator",
            paramLabel = "TEXT",
            description = "Take what comes before this in each line as its key.")
    private @Nullable String keySeparator;

    @Option(names = "--header", paramLabel = "NAME=VALUE", description = "A header for every message.")
    private @Nullable Map<String, String> headers;

    @Option(names = "--partition", paramLabel = "N", description = "Default: chosen by the key.")
    private @Nullable Integer partition;

    @Option(names = "--encoding", paramLabel = "NAME", description = "Of text that is neither UTF-8 nor UTF-16.")
    private @Nullable Charset encoding;

    @Option(names = "--raw", description = "Cut the input at line feeds, and keep every other byte.")
    private boolean raw;

    @Mixin
    private LoadFlags load;

    @Mixin
    private LakeClient lake;

    public PublishCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        load.validate();
        require(namedTopic != null || load.isWanted(), "Missing required parameter: 'TOPIC'");
        require(!load.isWanted() || !raw, "--format and --raw exclude each other");
        require(!load.isWanted() || keySeparator == null, "--format and --key-separator exclude each other");
        require(key == null || keySeparator == null, "--key and --key-separator exclude each other");
        require(keySeparator == null || !keySeparator.isEmpty(), "--key-separator cannot be empty");
        require(!raw || encoding == null, "--raw and --encoding exclude each other");
        require(partition == null || partition >= 0, "--partition cannot be negative");
        if (file != null && (Files.isDirectory(file) || !Files.exists(file))) {
            throw new IOException(file + (Files.exists(file) ? " is a folder" : " does not exist"));
        }
        if (load.isWanted()) {
            publishRows();
        } else {
            publishLines();
        }
        return 0;
    }

    private void publishLines() throws IOException {
        // A file is read twice, so that a bad line stops it before any is published.
        if (file != null && !Files.isSymbolicLink(file) && Files.isRegularFile(file)) {
            forEachLine((_, _) -> true);
        }
        publish(this::forEachLine);
    }

    private void forEachLine(InputPublisher.Sink sink) throws IOException {
        try (InputStream in = file == null ? terminal.in() : Files.newInputStream(file)) {
            Lines lines = raw ? Lines.raw(in) : Lines.text(in, encoding);
            byte[] line = lines.next();
            while (line != null && sink.accept(messageOf(line, lines.number()), lines.number())) {
                line = lines.next();
            }
        }
    }

    private void publishRows() throws IOException, InterruptedException {
        Schema schema = load.schema(lake);
        try (RereadableInput input = file == null ? RereadableInput.spool(terminal.in()) : RereadableInput.of(file)) {
            Loader rows = load.check(() -> new DecodedText(input.open(), encoding), schema, terminal);
            publish(sink -> rows.forEach((envelope, line) -> sink.accept(messageOf(envelope, line), line)));
        }
    }

    private void publish(InputPublisher.Source messages) throws IOException {
        terminal.print("published "
                + InputPublisher.count(new InputPublisher(terminal, lake.server(), ack, compression).send(messages))
                + " to " + topic());
    }

    private String topic() {
        return namedTopic == null ? EVENTS_TOPIC : namedTopic;
    }

    private ProducerMessage messageOf(byte[] line, long number) throws IOException {
        ProducerMessage message = keySeparator == null
                ? ProducerMessage.of(topic(), line)
                : split(line, keySeparator.getBytes(UTF_8), number);
        message = key == null ? message : message.withKey(key);
        message = partition == null ? message : message.withPartition(partition);
        if (headers != null) {
            for (Map.Entry<String, String> header : headers.entrySet()) {
                message = message.withHeader(header.getKey(), header.getValue());
            }
        }
        return message;
    }

    private ProducerMessage split(byte[] line, byte[] separator, long number) throws IOException {
        for (int at = 0; at + separator.length <= line.length; at++) {
            if (Arrays.equals(line, at, at + separator.length, separator, 0, separator.length)) {
                return ProducerMessage.of(topic(), Arrays.copyOfRange(line, at + separator.length, line.length))
                        .withKey(Arrays.copyOf(line, at));
            }
        }
        throw new IOException("line " + number + " has no key: it lacks the separator \"" + keySeparator + "\"");
    }

    private void require(boolean holds, String rule) {
        if (!holds) {
            throw new ParameterException(command.commandLine(), rule);
        }
    }
}
