package dev.sq.internal.http;

import static dev.sq.internal.access.Resource.TOPIC;
import static dev.sq.internal.access.Right.READ;
import static dev.sq.internal.access.Right.WRITE;
import static dev.sq.internal.http.Route.Right.TOKEN;

import com.google.protobuf.ByteString;
import dev.sq.client.Partitions;
import dev.sq.client.SqException;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.client.HeapShares;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Publishing, reading and following messages. */
final class MessageRoutes {
    private static final int MAX_PUBLISHED = 10_000;
    private static final int USUAL_LIMIT = 100;
    private static final int MAX_LIMIT = 1000;

    /** The body, its messages, and the request that carries them to the broker. */
    private static final int HEAP_BYTES_PER_RAW_BYTE = 4;

    /** A key in the address is repeated in every message. */
    private static final int MAX_BATCH_BYTES = 8 * 1024 * 1024;

    /** A tail receives a piece or two before it can count them. This leaves 32 tails to a heap of 256 MiB. */
    private static final int HEAP_BYTES_PER_TAIL = 7 * 1024 * 1024;

    record Place(int partition, long offset) {}

    private final ClusterLink link;
    private final Slots publishes = new Slots(32, "HTTP publishes", Duration.ofSeconds(2));
    private final Slots reads = new Slots(8, "HTTP reads", Duration.ofSeconds(2));
    private final Slots tails = new Slots(
            Math.clamp(HeapShares.ofThisProcess().heapBytes() / HEAP_BYTES_PER_TAIL, 8, 32), "tails", Duration.ZERO);

    MessageRoutes(ClusterLink link) {
        this.link = link;
    }

    Stream<Route> all() {
        return Stream.of(
                new Route("POST", "/v1/topics/{topic}/messages", TOKEN, this::publish),
                new Route("GET", "/v1/topics/{topic}/messages", TOKEN, this::read),
                new Route("GET", "/v1/topics/{topic}/tail", TOKEN, this::tail));
    }

    /** The answer waits for the broker's, which waits for a majority of replicas. */
    private void publish(HttpCall call) throws IOException, InterruptedException {
        String topic = call.pathParameters().getFirst();
        call.caller().require(WRITE, TOPIC, topic);
        Parameters parameters = Parameters.of(call, "format", "key", "partition");
        PublishRequest.Builder request = PublishRequest.newBuilder().setTopic(topic);
        parameters.partition().ifPresent(request::setPartition);
        Optional<ByteString> key = parameters.text("key").map(ByteString::copyFromUtf8);
        try (Slots.Slot _ = publishes.take(call.caller())) {
            String format = parameters.text("format").orElse("raw");
            byte[] body = format.equals("json") ? call.body() : call.body(HEAP_BYTES_PER_RAW_BYTE);
            for (Message message : messagesOf(body, format)) {
                request.addMessages(
                        key.isEmpty() || message.hasKey()
                                ? message
                                : message.toBuilder().setKey(key.get()).build());
            }
            if (request.build().getSerializedSize() > MAX_BATCH_BYTES) {
                throw new Refusal(413, "with their keys, the messages have more than " + MAX_BATCH_BYTES + " bytes");
            }
            requireRoomFor(topic, call.caller());
            List<Place> places = link.cluster().partitions().publish(request.build()).getRunsList().stream()
                    .flatMap(run -> IntStream.range(0, run.getCount())
                            .mapToObj(at -> new Place(run.getPartition(), run.getFirstOffset() + at)))
                    .toList();
            Json.reply(call, 200, Map.of("published", places));
        }
    }

    /** The broker sees the API's credentials and not the caller's, so it would create the topic whatever their quota. */
    private void requireRoomFor(String topic, Caller caller) throws IOException {
        try {
            if (!caller.isAdmin()) {
                link.cluster().partitions().resolve(topic, false);
            }
        } catch (SqException failure) {
            if (failure.reason() != ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND) {
                throw failure;
            }
            Map<String, TopicInfo> topics = link.cluster().topics();
            caller.requirePartitions(
                    topics.containsKey(topic) ? 0 : 1,
                    isCounted -> topics.values().stream()
                            .filter(each -> isCounted.test(each.getName()))
                            .mapToLong(TopicInfo::getPartitions)
                            .sum());
        }
    }

    private static List<Message> messagesOf(byte[] body, String format) throws IOException {
        List<Message> messages = switch (format) {
            case "raw" -> List.of(valued(body, 0, body.length));
            case "lines" -> linesOf(body);
            case "json" ->
                GivenMessages.of(Json.objectOf(body, "messages", "previous", "next", "has_more"), MAX_PUBLISHED);
            default -> throw new Refusal(400, "the format is raw, lines or json");
        };
        if (messages.isEmpty() || messages.size() > MAX_PUBLISHED) {
            throw new Refusal(400, "a publish has 1 to " + MAX_PUBLISHED + " messages");
        }
        return messages;
    }

    private static List<Message> linesOf(byte[] body) {
        List<Message> lines = new ArrayList<>();
        for (int start = 0, end = 0; start < body.length && lines.size() <= MAX_PUBLISHED; start = ++end) {
            while (end < body.length && body[end] != '\n') {
                end++;
            }
            lines.add(valued(body, start, end > start && body[end - 1] == '\r' ? end - 1 : end));
        }
        return lines;
    }

    private static Message valued(byte[] body, int start, int end) {
        return Message.newBuilder()
                .setValue(ByteString.copyFrom(body, start, end - start))
                .build();
    }

    private void read(HttpCall call) throws IOException, InterruptedException {
        String name = call.pathParameters().getFirst();
        call.caller().require(READ, TOPIC, name);
        Parameters parameters = Parameters.of(call, "from", "before", "partition", "limit");
        int limit = parameters.number("limit", 1, MAX_LIMIT).orElse(USUAL_LIMIT);
        Optional<String> before = parameters.text("before");
        if (before.isPresent() && parameters.text("from").isPresent()) {
            throw new Refusal(400, "give 'from' or 'before', not both");
        }
        try (Slots.Slot _ = reads.take(call.caller())) {
            Partitions broker = link.cluster().partitions();
            DescribeTopicResponse topic = link.cluster().admin().describeTopic(name);
            List<PartitionInfo> partitions = chosen(topic, parameters);
            Cursor start = Cursor.locate(
                    broker,
                    topic.getTopic(),
                    partitions,
                    before.or(() -> parameters.text("from")).orElse("earliest"));
            DeadLetterFilter filter = new DeadLetterFilter(call.caller(), name);
            PageReader.Page page =
                    new PageReader(broker, filter, call.memory(), start, before.isPresent(), limit).read(partitions);
            Json.write(call.stream(HttpCall.JSON), page);
        }
    }

    private void tail(HttpCall call) throws IOException, InterruptedException {
        String name = call.pathParameters().getFirst();
        call.caller().require(READ, TOPIC, name);
        Parameters parameters = Parameters.of(call, "from", "partition");
        String place = call.header("Last-Event-ID")
                .filter(id -> !id.isEmpty())
                .or(() -> parameters.text("from"))
                .orElse("latest");
        try (Slots.Slot _ = tails.take(call.caller())) {
            Partitions broker = link.cluster().partitions();
            DescribeTopicResponse topic = link.cluster().admin().describeTopic(name);
            Cursor start = Cursor.locate(broker, topic.getTopic(), chosen(topic, parameters), place);
            new Tail(broker, start, parameters.partition().isEmpty(), call).run();
        }
    }

    private static List<PartitionInfo> chosen(DescribeTopicResponse topic, Parameters parameters) {
        List<PartitionInfo> chosen = parameters
                .number("partition", 0, topic.getPartitionsCount() - 1)
                .map(number -> List.of(topic.getPartitions(number)))
                .orElse(topic.getPartitionsList());
        requireFew(chosen.size());
        for (PartitionInfo each : chosen) {
            if (each.getLatestOffset() < 0) {
                throw new Refusal(503, "partition " + each.getPartition() + " cannot be read: " + each.getProblem());
            }
        }
        return chosen;
    }

    static void requireFew(int partitions) {
        if (partitions > Cursor.MAX_PARTITIONS) {
            throw new Refusal(
                    400,
                    "the topic has more than " + Cursor.MAX_PARTITIONS + " partitions; choose one with 'partition'");
        }
    }
}
