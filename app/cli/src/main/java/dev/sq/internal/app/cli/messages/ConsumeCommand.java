package dev.sq.internal.app.cli.messages;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.TopicPartition;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Progress;
import dev.sq.internal.app.cli.common.StartPosition;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.client.MessageJson;
import dev.sq.internal.protocol.Units;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "consume",
        description = "Print a topic's messages, one on each line, and wait for more.",
        footer = {
            "",
            "Examples:",
            "  sq consume orders --to-end",
            "  sq consume orders --group billing --count 100",
            "  sq consume orders --from 15m --json"
        })
public final class ConsumeCommand implements Callable<Integer> {
    private static final Duration POLL = Duration.ofMillis(100);

    private final Terminal terminal;
    private final AtomicLong printed = new AtomicLong();

    @Spec
    private CommandSpec command;

    @Parameters(paramLabel = "TOPIC")
    private String topic;

    @Option(
            names = "--group",
            paramLabel = "GROUP",
            description = "Share the partitions with this group, go on from its offsets, and commit what is printed.")
    private @Nullable String group;

    @Option(
            names = "--from",
            paramLabel = StartPosition.LABEL,
            defaultValue = "earliest",
            converter = StartPosition.Reader.class,
            description =
                    "Where to start. TIME is a date and time, or an age such as 15m. A group's offsets come before earliest and latest.")
    private StartPosition from;

    @Option(names = "--partition", paramLabel = "N", description = "Read only this partition.")
    private @Nullable Integer partition;

    @Option(names = "--count", paramLabel = "N", description = "Exit after this many messages.")
    private long count = Long.MAX_VALUE;

    @Option(names = "--to-end", description = "Exit when all that was there at the start is printed.")
    private boolean toEnd;

    @Mixin
    private JsonFlag json;

    @Mixin
    private ConnectionFlags server;

    public ConsumeCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws Exception {
        if (count < 0 || (group != null && partition != null)) {
            throw new ParameterException(
                    command.commandLine(),
                    count < 0 ? "--count cannot be negative" : "--group and --partition exclude each other");
        }
        Map<Integer, Long> ends = toEnd ? latestOffsets() : Map.of();
        Consumer.Builder builder = Consumer.builder(server.addresses())
                .credentials(server.credentials())
                .topics(topic)
                .startAt(from.place())
                .timeout(server.timeout());
        Optional.ofNullable(group).ifPresent(builder::group);
        Optional.ofNullable(partition).ifPresent(builder::partitions);
        new Lifecycle()
                .add("consume", new Component() {
                    @Override
                    public void run(CancellationToken token) throws IOException {
                        try (Consumer consumer = server.connect(
                                patience -> builder.connectTimeout(patience).connect())) {
                            print(consumer, ends, token);
                        }
                    }
                })
                .runUntilSignal();
        return 0;
    }

    private Map<Integer, Long> latestOffsets() throws IOException {
        try (Admin admin = server.admin()) {
            Map<Integer, Long> ends = new HashMap<>();
            for (PartitionInfo each : admin.describeTopic(topic).getPartitionsList()) {
                if (each.getLatestOffset() < 0 && (partition == null || partition == each.getPartition())) {
                    throw new IOException(topic + "/" + each.getPartition() + " cannot be read: " + each.getProblem());
                }
                ends.put(each.getPartition(), each.getLatestOffset());
            }
            return ends;
        }
    }

    private void print(Consumer consumer, Map<Integer, Long> ends, CancellationToken token) throws IOException {
        OutputStream out = new BufferedOutputStream(terminal.out(), 64 * 1024);
        if (group != null && from.isExact()) {
            seekAll(consumer, token);
        }
        List<ReceivedMessage> messages = List.of();
        int shown = 0;
        Map<TopicPartition, Long> idleAt = Map.of();
        long progressNanos = System.nanoTime();
        try (Progress _ =
                new Progress(terminal, () -> printed + " messages read so far", () -> toEnd ? printed.get() : 0)) {
            while (printed.get() < count && !token.isCancelled() && !(toEnd && hasReached(consumer, ends))) {
                messages = consumer.poll(POLL);
                shown = (int) Math.min(messages.size(), count - printed.get());
                for (ReceivedMessage message : messages.subList(0, shown)) {
                    out.write(json.wanted ? jsonOf(message) : requireNonNullElse(message.value(), new byte[0]));
                    out.write('\n');
                }
                out.flush();
                printed.addAndGet(shown);
                // Passing offsets that hold no message is progress too.
                Map<TopicPartition, Long> at =
                        shown > 0 ? idleAt : consumer.positions().orElse(idleAt);
                progressNanos = shown > 0 || !at.equals(idleAt) ? System.nanoTime() : progressNanos;
                idleAt = at;
                if (toEnd
                        && System.nanoTime() - progressNanos > server.timeout().toNanos()) {
                    throw new IOException("the rest of " + topic + " could not be read within "
                            + Units.time(server.timeout().toMillis()));
                }
            }
        }
        if (group != null) {
            // Stepping back over what was fetched but not printed keeps it out of the commit.
            Map<TopicPartition, Long> unprinted = new HashMap<>();
            messages.subList(shown, messages.size())
                    .forEach(message -> unprinted.putIfAbsent(message.topicPartition(), message.offset()));
            unprinted.forEach((each, offset) -> consumer.seek(each, From.offset(offset)));
            consumer.commit();
        }
    }

    private void seekAll(Consumer consumer, CancellationToken token) {
        Optional<Map<TopicPartition, Long>> assigned = consumer.positions();
        while (assigned.isEmpty() && !token.isCancelled()) {
            // Only a poll tells of a failure. The seek below takes back whatever it returns.
            consumer.poll(POLL);
            assigned = consumer.positions();
        }
        assigned.orElse(Map.of()).keySet().forEach(each -> consumer.seek(each, from.place()));
    }

    private static boolean hasReached(Consumer consumer, Map<Integer, Long> ends) {
        Optional<Map<TopicPartition, Long>> positions = consumer.positions();
        return positions.isPresent()
                && positions.get().entrySet().stream()
                        .allMatch(each -> each.getValue()
                                >= ends.getOrDefault(each.getKey().partition(), 0L));
    }

    private static byte[] jsonOf(ReceivedMessage message) {
        MessageJson line =
                new MessageJson(message.offset(), message.timestamp().toEpochMilli(), message.key(), message.value());
        message.headers().forEach(header -> line.addHeader(header.key(), header.value()));
        JsonObject json = new JsonObject();
        json.addProperty("topic", message.topic());
        json.addProperty("partition", message.partition());
        json.asMap().putAll(JsonFlag.objectOf(line.fields()).asMap());
        return json.toString().getBytes(UTF_8);
    }
}
