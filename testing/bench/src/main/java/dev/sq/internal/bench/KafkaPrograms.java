package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.MEBIBYTE;

import dev.sq.internal.bench.Contender.Topic;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;

/** Kafka's producer test, its consumer test and its plain consumer, on one topic of either broker. */
final class KafkaPrograms {
    private static final Pattern PRODUCER_SUMMARY =
            Pattern.compile("(\\d+) records sent, ([\\d.]+) records/sec.*99\\.9th");

    /** What a topic's values come to, and how much the broker sent to deliver them. */
    record Contents(long valueBytes, long sentBytes) {}

    private final Contender contender;
    private final Topic topic;
    private final Payloads payloads;
    private final Path payloadFile;
    private long messages;

    KafkaPrograms(Contender contender, Topic topic, Payloads payloads) throws IOException {
        this.contender = contender;
        this.topic = topic;
        this.payloads = payloads;
        payloadFile = contender.folder.resolve("payloads.json");
        payloads.writeLines(payloadFile);
    }

    /** Adds messages, each drawn at random from the payloads. The settings are those of Kafka's producer. */
    Work produce(long count, List<String> settings) throws Exception {
        List<String> arguments =
                new ArrayList<>(List.of("--throughput", "-1", "--payload-file", payloadFile.toString()));
        arguments.addAll(List.of("--command-property", "compression.type=" + topic.codec()));
        arguments.addAll(settings);
        String printed = run("ProducerPerformance", count, arguments);
        messages += count;
        Matcher summary = PRODUCER_SUMMARY.matcher(printed);
        if (!summary.find() || Long.parseLong(summary.group(1)) != count || contender.messagesIn(topic) != messages) {
            throw new IllegalStateException("the topic does not hold the " + messages + " messages sent: " + printed);
        }
        return new Work(count, count / Double.parseDouble(summary.group(2)));
    }

    /** Reads the whole topic. The time to join the group is left out. */
    Work consume(Contents expected) throws Exception {
        String printed = run(
                "ConsumerPerformance",
                messages,
                List.of("--group", UUID.randomUUID().toString()));
        // The columns are two times, MiB, MiB/s, messages, messages/s, the milliseconds to join and those to fetch.
        String[] columns = printed.lines().toList().getLast().split(", ", -1);
        if (Long.parseLong(columns[4]) != messages
                || Math.abs(Double.parseDouble(columns[2]) - expected.valueBytes() / MEBIBYTE) > 0.001) {
            throw new IllegalStateException("what came back is not what was sent: " + printed);
        }
        return new Work(messages, Long.parseLong(columns[7]) / 1000.0);
    }

    /** Reads the whole topic, and checks every byte of every value, which the consumer test does not look at. */
    Contents verify() {
        KafkaConsumer<byte[], byte[]> consumer = Kafka.consumerOf(contender.kafkaServers(), topic);
        try {
            long[] nextOffsets = new long[topic.partitions()];
            long valueBytes = 0;
            for (long read = 0; read < messages; ) {
                ConsumerRecords<byte[], byte[]> records = consumer.poll(Contender.PATIENCE);
                if (records.isEmpty()) {
                    throw new IllegalStateException("only " + read + " of " + messages + " messages came back");
                }
                for (ConsumerRecord<byte[], byte[]> record : records) {
                    if (record.offset() != nextOffsets[record.partition()]++) {
                        throw new IllegalStateException("offset " + record.offset() + " came out of turn");
                    }
                    payloads.verify(record.value());
                    valueBytes += record.value().length;
                    read++;
                }
            }
            return new Contents(valueBytes, receivedBytes(consumer));
        } finally {
            consumer.close(CloseOptions.timeout(Duration.ZERO));
        }
    }

    private static long receivedBytes(KafkaConsumer<?, ?> consumer) {
        return consumer.metrics().values().stream()
                .filter(metric -> metric.metricName().group().equals("consumer-metrics")
                        && metric.metricName().name().equals("incoming-byte-total"))
                .mapToLong(metric -> ((Number) metric.metricValue()).longValue())
                .findAny()
                .orElseThrow();
    }

    /** Runs a tool in this JVM, so that it is equally warm for both brokers, and returns what it printed. */
    private String run(String tool, long count, List<String> own) throws ReflectiveOperationException {
        String[] arguments = Stream.concat(
                        Stream.of(
                                "--bootstrap-server",
                                contender.kafkaServers(),
                                "--topic",
                                topic.name(),
                                "--num-records",
                                Long.toString(count)),
                        own.stream())
                .toArray(String[]::new);
        PrintStream terminal = System.out;
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        System.setOut(new PrintStream(printed, true, StandardCharsets.UTF_8));
        try {
            Class.forName("org.apache.kafka.tools." + tool)
                    .getMethod("main", String[].class)
                    .invoke(null, (Object) arguments);
        } finally {
            System.setOut(terminal);
        }
        return printed.toString(StandardCharsets.UTF_8);
    }
}
