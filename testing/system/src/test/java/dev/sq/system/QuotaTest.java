package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;
import static dev.sq.system.Fixtures.PATIENCE;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.GuardedNode.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.util.concurrent.Futures;
import com.google.common.util.concurrent.ListenableFuture;
import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.client.RegistryWatch;
import dev.sq.client.SqException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.ControlPlaneServiceGrpc;
import dev.sq.proto.v1.CreateConsumerGroupRequest;
import dev.sq.proto.v1.CreateConsumerGroupResponse;
import io.grpc.Metadata;
import io.grpc.stub.MetadataUtils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.apache.kafka.common.message.CreateTopicsRequestData;
import org.apache.kafka.common.message.CreateTopicsResponseData;
import org.apache.kafka.common.message.JoinGroupRequestData;
import org.apache.kafka.common.message.JoinGroupResponseData;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.MetadataResponseData;
import org.apache.kafka.common.message.OffsetCommitRequestData;
import org.apache.kafka.common.message.OffsetCommitResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** One caller cannot use up what the others, or SQ itself, need. */
class QuotaTest {
    private static final byte[] LARGE = new byte[200 * 1024];
    private static final byte[] SMALL = {1};

    @TempDir
    static Path folder;

    private static GuardedNode node;

    @BeforeAll
    static void start() throws Exception {
        node = new GuardedNode(folder.resolve("data"));
    }

    @AfterAll
    static void stop() throws IOException {
        node.close();
    }

    @Test
    void aTokenThatStoresTooMuchAtOnceIsRefusedAlone() throws Exception {
        try (Registry greedy = Registry.connect(node.grpc, node.credentials("--write registry:app/"));
                Registry other = Registry.connect(node.grpc, node.credentials("--write registry:other/"));
                ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
            List<Future<SqException>> puts = IntStream.range(0, 41)
                    .mapToObj(key -> threads.submit(() -> refusal(() -> greedy.put("app/" + key, LARGE))))
                    .toList();
            threads.close();

            assertThat(puts.stream().map(Future::resultNow))
                    .filteredOn(refusal -> refusal != null)
                    .hasSize(41 - 5)
                    .allMatch(refusal -> refusal.reason() == ERROR_REASON_LIMIT_REACHED)
                    .allMatch(refusal -> refusal.getMessage().contains("quota of 1048576 bytes"));
            other.put("other/key", LARGE);
        }
    }

    @Test
    void aTokenHasAQuotaOfEntriesLeasesAndWatches() {
        Credentials few =
                node.credentials("--admin registry:few/ --max-registry-entries 1 --max-leases 1 --max-watches 1");
        try (Registry registry = Registry.connect(node.grpc, few)) {
            registry.put("few/a", SMALL);
            registry.put("few/a", LARGE);
            assertThat(refusal(() -> registry.put("few/b", SMALL))).hasMessageContaining("--max-registry-entries");
            registry.delete("few/a");
            registry.put("few/b", SMALL);

            long lease = registry.grantLease(PATIENCE);
            assertThat(refusal(() -> registry.grantLease(PATIENCE))).hasMessageContaining("--max-leases");
            registry.revokeLease(lease);
            registry.grantLease(PATIENCE);

            try (RegistryWatch first = registry.watch("few/")) {
                assertThat(first.poll(PATIENCE)).isPresent();
                assertThat(refusal(() -> watchOnce(registry))).hasMessageContaining("may have 1 watches");
            }
            await().until(() -> refusal(() -> watchOnce(registry)) == null);
        }
    }

    @Test
    void aTokenCreatesNoPartitionPastItsQuotaOnAnyPort() throws Exception {
        String token = node.create("topics", "--admin topic:t. --max-partitions 2");
        assertThat(node.sq(token, "topic", "create", "t.wide", "--partitions", "3")
                        .failed(1))
                .contains("--max-partitions");
        node.sq(token, "topic", "create", "t.two", "--partitions", "2").succeeded();

        node.pipe("x\n", token, "publish", "t.two").succeeded();
        assertThat(node.http(token, "POST", "/v1/topics/t.two/messages", "x").statusCode())
                .isEqualTo(200);
        assertThat(node.pipe("x\n", token, "publish", "t.more").failed(1)).contains("--max-partitions");
        assertThat(node.http(token, "POST", "/v1/topics/t.more/messages", "x").body())
                .contains("--max-partitions");
        try (RawKafka kafka = new RawKafka(node.kafka)) {
            GuardedNode.logIn(kafka, token);
            MetadataRequestData lookUp = new MetadataRequestData()
                    .setAllowAutoTopicCreation(true)
                    .setTopics(List.of(new MetadataRequestData.MetadataRequestTopic().setName("t.more")));
            assertThat(kafka.call(lookUp, 4, MetadataResponseData.class)
                            .topics()
                            .find("t.more")
                            .errorCode())
                    .isEqualTo(Errors.POLICY_VIOLATION.code());
            CreateTopicsRequestData create = new CreateTopicsRequestData();
            create.topics()
                    .add(new CreateTopicsRequestData.CreatableTopic()
                            .setName("t.more")
                            .setNumPartitions(1)
                            .setReplicationFactor((short) 1));
            assertThat(kafka.call(create, 4, CreateTopicsResponseData.class)
                            .topics()
                            .find("t.more")
                            .errorMessage())
                    .contains("--max-partitions");
        }
        assertThat(node.sq(ADMIN, "topic", "list").succeeded()).doesNotContain("t.more");
    }

    @Test
    void partitionsThatAreAskedForTogetherCountTogether() throws Exception {
        CreateTopicsRequestData create = new CreateTopicsRequestData();
        MetadataRequestData lookUp =
                new MetadataRequestData().setAllowAutoTopicCreation(true).setTopics(new ArrayList<>());
        for (int each = 0; each < 3; each++) {
            create.topics()
                    .add(new CreateTopicsRequestData.CreatableTopic()
                            .setName("together.made" + each)
                            .setNumPartitions(2)
                            .setReplicationFactor((short) 1));
            lookUp.topics().add(new MetadataRequestData.MetadataRequestTopic().setName("together.found" + each));
        }
        try (RawKafka kafka = logIn("--admin topic:together. --max-partitions 3")) {
            assertThat(kafka.call(create, 4, CreateTopicsResponseData.class).topics())
                    .filteredOn(topic -> topic.errorCode() == 0)
                    .hasSize(1);
            assertThat(kafka.call(lookUp, 4, MetadataResponseData.class).topics())
                    .filteredOn(topic -> topic.errorCode() == 0)
                    .hasSize(1);
        }
    }

    @Test
    void aTokenGetsHalfOfTheGroupsHoweverManyItAsksForAtOnce() throws Exception {
        Metadata headers = new Metadata();
        headers.put(
                Protocol.AUTHORIZATION, Protocol.BEARER + node.create("joiner", "--write group:many. --rate 1000000"));
        try (RawClient raw = new RawClient(node.grpc)) {
            var control = ControlPlaneServiceGrpc.newFutureStub(raw.channel)
                    .withInterceptors(MetadataUtils.newAttachHeadersInterceptor(headers));
            List<ListenableFuture<CreateConsumerGroupResponse>> created = IntStream.range(0, 5_050)
                    .mapToObj(group -> control.createConsumerGroup(CreateConsumerGroupRequest.newBuilder()
                            .setName("many." + group)
                            .build()))
                    .toList();

            assertThat(Futures.successfulAsList(created).get().stream()
                            .filter(Objects::nonNull)
                            .count())
                    .isEqualTo(5_000);
            assertThat(created)
                    .filteredOn(each -> each.state() == Future.State.FAILED)
                    .allMatch(each -> each.exceptionNow().toString().contains("the token joiner may have 5000 groups"));
        }
    }

    @Test
    void aTokenGetsHalfOfTheOffsetsMetadataAndCanStillCommit() throws Exception {
        node.sq(ADMIN, "topic", "create", "noted", "--partitions", "8").succeeded();
        try (RawKafka greedy = logIn("--read topic=noted --write group:notes.");
                RawKafka other = logIn("--read topic=noted --write group=modest")) {
            int groups = 0;
            while (commitWithLongNotes(greedy, "notes." + groups) == Errors.NONE) {
                groups++;
            }

            assertThat(groups).isEqualTo(64);
            assertThat(commitWithLongNotes(greedy, "notes.0")).isEqualTo(Errors.NONE);
            assertThat(commitWithLongNotes(other, "modest")).isEqualTo(Errors.NONE);
        }
    }

    @Test
    void aTokenGetsHalfOfTheRoomForSubscriptionsOfKafkaMembers() throws Exception {
        try (RawKafka greedy = logIn("--write group:wide.");
                RawKafka other = logIn("--write group=narrow")) {
            int members = 0;
            while (joinWithLargeSubscription(greedy, "wide." + members) == Errors.NONE) {
                members++;
            }

            assertThat(members).isEqualTo(8);
            assertThat(joinWithLargeSubscription(other, "narrow")).isEqualTo(Errors.NONE);
        }
    }

    @Test
    void aTokenGetsHalfOfTheTailsOfANode() throws Exception {
        node.pipe("x\n", ADMIN, "publish", "popular").succeeded();
        String greedy = node.create("greedy", "--read topic=popular");
        String modest = node.create("modest", "--read topic=popular");
        List<AutoCloseable> open = new ArrayList<>();
        try {
            for (int tail = 0; tail <= 16; tail++) {
                EventStream events =
                        new EventStream(node.http, "/v1/topics/popular/tail", "Authorization", "Bearer " + greedy);
                open.add(events);
                assertThat(events.status()).isEqualTo(tail < 16 ? 200 : 429);
            }
            try (EventStream events =
                    new EventStream(node.http, "/v1/topics/popular/tail", "Authorization", "Bearer " + modest)) {
                assertThat(events.status()).isEqualTo(200);
            }
        } finally {
            for (AutoCloseable each : open) {
                each.close();
            }
        }
    }

    @Test
    void theLakeGoesOnWhenApplicationsHaveAllTheyCanGetAndAFullRegistryCanBeEmptied() throws Exception {
        try (Registry admin = Registry.connect(node.grpc, Credentials.ofToken(ADMIN));
                Registry own = Registry.connect(node.grpc, GuardedNode.OWN)) {
            admin.put("fill/early", LARGE);
            assertThat(fill(admin, "fill/")).hasMessageContaining("beyond 6291456 for SQ itself");
            assertThat(Double.parseDouble(node.http(ADMIN, "GET", "/metrics", "")
                            .body()
                            .replaceFirst("(?s).*\nsq_registry_bytes (\\S+).*", "$1")))
                    .isGreaterThan(6_200_000);

            Path schema = Files.writeString(folder.resolve("visit.json"), """
                    {"type": "object", "properties": {"amount": {"type": "integer"}}}""");
            node.sq(ADMIN, "schema", "register", "visit", schema.toString()).succeeded();
            assertThat(fill(own, "_sq/pipelines/scripts/")).hasMessageContaining("beyond 7340032 for SQ itself");
            node.pipe("amount\n7\n", ADMIN, "publish", "--format", "csv", "--event", "visit")
                    .succeeded();
            await().until(() -> node.sq(ADMIN, "lake", "status", "--json").out().matches("(?s).*\"rows\": ?1\\b.*"));
            node.sq(ADMIN, "lake", "forget", "somebody").succeeded();

            // An older version let applications take the rest too.
            assertThat(fill(own, "_sq/fill/")).hasMessageContaining("holds at most");
            admin.put("fill/early", SMALL);
            assertThat(node.sq(ADMIN, "registry", "list", "fill/").succeeded()).containsPattern("fill/0 +200.0 KiB");
            assertThat(node.sq(ADMIN, "registry", "delete", "_sq/fill/0").failed(1))
                    .contains("only SQ changes");
            assertThat(node.sq(ADMIN, "registry", "delete", "fill/", "--prefix").succeeded())
                    .startsWith("deleted");
            assertThat(admin.list("fill/")).isEmpty();
            admin.put("fill/again", LARGE);
            for (String prefix : List.of("_sq/fill/", "_sq/pipelines/scripts/")) {
                own.list(prefix).forEach(entry -> own.delete(entry.getKey()));
            }
        }
    }

    private static RawKafka logIn(String rights) throws IOException {
        String token = node.create(Fixtures.uniqueName(), rights);
        RawKafka kafka = new RawKafka(node.kafka);
        assertThat(GuardedNode.logIn(kafka, token)).isEqualTo(Errors.NONE);
        return kafka;
    }

    private static Errors commitWithLongNotes(RawKafka kafka, String group) throws IOException {
        OffsetCommitRequestData.OffsetCommitRequestTopic topic =
                new OffsetCommitRequestData.OffsetCommitRequestTopic().setName("noted");
        for (int partition = 0; partition < 8; partition++) {
            topic.partitions()
                    .add(new OffsetCommitRequestData.OffsetCommitRequestPartition()
                            .setPartitionIndex(partition)
                            .setCommittedMetadata("x".repeat(4096)));
        }
        OffsetCommitRequestData commit =
                new OffsetCommitRequestData().setGroupId(group).setTopics(List.of(topic));
        return Errors.forCode(kafka.call(commit, 5, OffsetCommitResponseData.class)
                .topics()
                .getFirst()
                .partitions()
                .getFirst()
                .errorCode());
    }

    private static Errors joinWithLargeSubscription(RawKafka kafka, String group) throws IOException {
        JoinGroupRequestData join = new JoinGroupRequestData()
                .setGroupId(group)
                .setProtocolType("consumer")
                .setSessionTimeoutMs(600_000)
                .setRebalanceTimeoutMs(600_000);
        join.protocols()
                .add(new JoinGroupRequestData.JoinGroupRequestProtocol()
                        .setName("range")
                        .setMetadata(new byte[1_000_000]));
        return Errors.forCode(kafka.call(join, 2, JoinGroupResponseData.class).errorCode());
    }

    /** Puts ever smaller values until not even an empty one fits, and returns the last refusal. */
    private static SqException fill(Registry registry, String prefix) {
        int size = LARGE.length;
        for (int key = 0; ; key++) {
            try {
                registry.put(prefix + key, new byte[size]);
            } catch (SqException full) {
                assertThat(full.reason()).isEqualTo(ERROR_REASON_LIMIT_REACHED);
                if (size == 0) {
                    return full;
                }
                size /= 2;
            }
        }
    }

    private static void watchOnce(Registry registry) {
        try (RegistryWatch watch = registry.watch("few/")) {
            assertThat(watch.poll(PATIENCE)).isPresent();
        }
    }
}
