package dev.sq.internal.app.cli;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Ack;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SqException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.ObjLongConsumer;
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
        description = "Publish a message for each line of the input, and exit when all are acknowledged.",
        footer = {
            "",
            "Examples:",
            "  echo '{\"id\":1}' | sq publish orders",
            "  sq publish orders --file orders.jsonl",
            "  printf 'ada:created\\n' | sq publish users --key-separator : --header source=import"
        })
final class PublishCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final AtomicLong acknowledged = new AtomicLong();
    private final AtomicReference<@Nullable IOException> firstFailure = new AtomicReference<>();

    @Spec
    private CommandSpec command;

    @Parameters(paramLabel = "TOPIC", description = "Created if it does not exist.")
    private String topic;

    @Option(names = "--file", paramLabel = "FILE", description = "Read this in place of standard input.")
    private @Nullable Path file;

    @Option(
            names = "--ack",
            paramLabel = "all|local|none",
            defaultValue = "all",
            description = "Wait for a majority of replicas, for the leader, or for nobody.")
    private Ack ack;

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
    private Server server;

    PublishCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException {
        require(key == null || keySeparator == null, "--key and --key-separator exclude each other");
        require(keySeparator == null || !keySeparator.isEmpty(), "--key-separator cannot be empty");
        require(!raw || encoding == null, "--raw and --encoding exclude each other");
        require(partition == null || partition >= 0, "--partition cannot be negative");
        if (file != null && (Files.isDirectory(file) || !Files.exists(file))) {
            throw new IOException(file + (Files.exists(file) ? " is a folder" : " does not exist"));
        }
        // A file is read twice, so that a bad line stops it before any is published.
        if (file != null && !Files.isSymbolicLink(file) && Files.isRegularFile(file)) {
            forEachMessage((_, _) -> {});
        }
        try (Progress _ = new Progress(terminal, () -> acknowledged + " messages published so far", acknowledged::get);
                Producer producer = Producer.builder(server.addresses())
                        .ack(ack)
                        .timeout(server.timeout())
                        .connectTimeout(server.connectTimeout())
                        .connect()) {
            publish(producer);
        }
        IOException failure = firstFailure.get();
        if (failure != null) {
            if (failure.getCause() instanceof SqException refused && refused.reason() == ERROR_REASON_INVALID_REQUEST) {
                throw refused;
            }
            throw new IOException(failure.getMessage() + " (" + count(acknowledged.get()) + " acknowledged)", failure);
        }
        terminal.print("published " + count(acknowledged.get()) + " to " + topic);
        return 0;
    }

    private void publish(Producer producer) {
        try {
            forEachMessage((message, line) -> {
                producer.sendAsync(message, (_, failure) -> {
                    if (failure == null) {
                        acknowledged.incrementAndGet();
                    } else {
                        firstFailure.compareAndSet(
                                null, new IOException("line " + line + ": " + failure.getMessage(), failure));
                    }
                });
            });
        } catch (IOException unreadable) {
            firstFailure.compareAndSet(null, unreadable);
        }
    }

    private void forEachMessage(ObjLongConsumer<ProducerMessage> action) throws IOException {
        try (InputStream in = file == null ? terminal.in() : Files.newInputStream(file)) {
            Lines lines = raw ? Lines.raw(in) : Lines.text(in, encoding);
            while (firstFailure.get() == null) {
                byte[] line = lines.next();
                if (line == null) {
                    return;
                }
                action.accept(messageOf(line, lines.number()), lines.number());
            }
        }
    }

    private ProducerMessage messageOf(byte[] line, long number) throws IOException {
        ProducerMessage message = keySeparator == null
                ? ProducerMessage.of(topic, line)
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
                return ProducerMessage.of(topic, Arrays.copyOfRange(line, at + separator.length, line.length))
                        .withKey(Arrays.copyOf(line, at));
            }
        }
        throw new IOException("line " + number + " has no key: it lacks the separator \"" + keySeparator + "\"");
    }

    private static String count(long messages) {
        return messages + (messages == 1 ? " message" : " messages");
    }

    private void require(boolean holds, String rule) {
        if (!holds) {
            throw new ParameterException(command.commandLine(), rule);
        }
    }
}
