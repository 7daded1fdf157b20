package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FORBIDDEN;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.GuardedNode.ADMIN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.client.From;
import dev.sq.client.Registry;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryServiceGrpc;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.testkit.EmbeddedSq;
import io.grpc.Status;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.MetadataResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.protocol.MessageUtil;
import org.apache.kafka.common.requests.AbstractResponse;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Only SQ changes its own topics, groups and keys. The node has no tokens, so every caller is an admin. */
class OwnStateTest {
    private static final String FORGOTTEN = "_sq.lake.forgotten";
    private static final String WHY = "only SQ changes";

    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private static String journal;

    @BeforeAll
    static void declare(@TempDir Path folder) throws IOException {
        Files.writeString(folder.resolve("copy.rhai"), "fn transform(msg) { msg }");
        Files.writeString(folder.resolve("sq.yaml"), """
                topics: [{name: in}, {name: out}]
                transforms: [{name: copy, from: in, to: out, script: copy.rhai}]
                """);
        sq("", "apply", folder.toString()).succeeded();
        try (Admin admin = Admin.connect(SQ.address())) {
            journal = admin.listTopics().stream()
                    .map(TopicInfo::getName)
                    .filter(name -> name.startsWith("_sq.journal."))
                    .findAny()
                    .orElseThrow();
        }
    }

    @Test
    void noKafkaClientChangesThem() throws IOException {
        try (RawKafka kafka = new RawKafka(SQ.kafkaAddress())) {
            for (String name : List.of(journal, FORGOTTEN)) {
                for (ApiKeys key : List.of(
                        ApiKeys.ALTER_CONFIGS,
                        ApiKeys.INCREMENTAL_ALTER_CONFIGS,
                        ApiKeys.CREATE_TOPICS,
                        ApiKeys.CREATE_PARTITIONS,
                        ApiKeys.DELETE_RECORDS,
                        ApiKeys.DELETE_TOPICS,
                        ApiKeys.PRODUCE,
                        ApiKeys.OFFSET_COMMIT)) {
                    short version = key.oldestVersion();
                    ApiMessage answer = kafka.call(KafkaRequests.about(name).get(key), version, ApiMessage.class);
                    assertThat(AbstractResponse.parseResponse(
                                            key, MessageUtil.toByteBufferAccessor(answer, version), version)
                                    .errorCounts())
                            .as(key + " of " + name)
                            .containsOnlyKeys(
                                    key == ApiKeys.OFFSET_COMMIT
                                            ? Errors.GROUP_AUTHORIZATION_FAILED
                                            : Errors.TOPIC_AUTHORIZATION_FAILED);
                }
            }
            MetadataRequestData lookUp = new MetadataRequestData()
                    .setAllowAutoTopicCreation(true)
                    .setTopics(List.of(new MetadataRequestData.MetadataRequestTopic().setName("_sq.new")));
            assertThat(kafka.call(lookUp, 4, MetadataResponseData.class)
                            .topics()
                            .find("_sq.new")
                            .errorCode())
                    .isEqualTo(Errors.TOPIC_AUTHORIZATION_FAILED.code());
        }
        assertThePipelineRuns();
    }

    @Test
    void noCommandAndNoClientOfTheSdkChangesThem() {
        for (String name : List.of(journal, FORGOTTEN)) {
            assertThat(sq("x\n", "publish", name).failed(1)).contains(WHY);
            assertThat(sq("", "topic", "create", name).failed(1)).contains(WHY);
            assertThat(sq("", "topic", "delete", name).failed(1)).contains(WHY);
        }
        assertThat(sq("", "consume", "in", "--group", "_sq.group", "--to-end").failed(1))
                .contains(WHY);
        assertThat(sq("", "topic", "create", "_SQ.lake.forgotten").failed(2)).contains("SQ's own");
        try (Admin admin = Admin.connect(SQ.address());
                Registry registry = Registry.connect(SQ.address())) {
            for (Runnable change : List.<Runnable>of(
                    () -> admin.updateTopic(UpdateTopicRequest.newBuilder()
                            .setName(journal)
                            .setRetentionMs(1000)
                            .build()),
                    () -> admin.updateTopic(UpdateTopicRequest.newBuilder()
                            .setName(journal)
                            .setPartitions(9)
                            .build()),
                    () -> registry.put("_sq/lake/catalog", new byte[1]),
                    () -> registry.delete(Protocol.PIPELINE_DEFINITIONS + "copy"))) {
                assertThat(refusal(change).reason()).isEqualTo(ERROR_REASON_FORBIDDEN);
            }
            assertThat(registry.list(Protocol.PIPELINE_DEFINITIONS)).hasSize(1);
        }
        assertThePipelineRuns();
    }

    @Test
    void anAdminDeletesWhatAnEarlierVersionLetApplicationsCreateThere() {
        try (Admin earlier = Admin.connect(SQ.address(), SQ.credentials().withClientId(Protocol.OWN_CLIENT_ID))) {
            earlier.createTopic("_sq.mine", 1);
            earlier.resetGroup("_sq.mine", "in", From.earliest());
        }

        assertThat(sq("", "group", "delete", "_sq.mine").succeeded()).contains("deleted");
        assertThat(sq("", "topic", "delete", "_sq.mine").succeeded()).contains("deleted");
        assertThat(sq("", "topic", "create", "_sq.mine").failed(1)).contains(WHY);
    }

    @Test
    void noManifestDeclaresOrWritesToThem(@TempDir Path folder) throws IOException {
        Files.writeString(folder.resolve("copy.rhai"), "fn transform(msg) { msg }");
        for (String manifest : List.of(
                "topics: [{name: %s, retention: 1s}]",
                "transforms: [{name: t, from: in, to: %s, script: copy.rhai}]",
                "transforms: [{name: t, from: in, to: out, dead_letters: %s, script: copy.rhai}]")) {
            Files.writeString(folder.resolve("sq.yaml"), manifest.formatted(journal));
            assertThat(sq("", "apply", folder.toString()).failed(1)).contains("does not start with _sq.");
        }
    }

    /** The generated stubs give no client id, just as the workers of 0.1.0 give none. */
    @Test
    void aClientWithoutAnIdMayDoOnlyWhatAnOlderWorkerDoes() {
        try (RawClient raw = new RawClient(SQ.address())) {
            var registry = RegistryServiceGrpc.newBlockingStub(raw.channel);
            for (Runnable change : List.<Runnable>of(
                    () -> raw.publish(journal, List.of("x")),
                    () -> raw.publish(FORGOTTEN, List.of("x")),
                    () -> raw.create(FORGOTTEN, 1),
                    () -> raw.control.updateTopic(UpdateTopicRequest.newBuilder()
                            .setName(journal)
                            .setRetentionMs(1000)
                            .build()),
                    () -> raw.control.updateTopic(UpdateTopicRequest.newBuilder()
                            .setName(journal)
                            .putConfig("retention.ms", "1000")
                            .build()),
                    () -> raw.control.deleteTopic(
                            DeleteTopicRequest.newBuilder().setName(journal).build()),
                    () -> registry.putEntry(
                            PutEntryRequest.newBuilder().setKey("_sq/mine").build()))) {
                assertThat(RawClient.fails(Status.Code.PERMISSION_DENIED, change))
                        .contains(WHY);
            }

            String abandoned = "_sq.journal.gone.0000000000000001";
            for (String name : List.of(abandoned, FORGOTTEN)) {
                raw.control.createTopic(CreateTopicRequest.newBuilder()
                        .setName(name)
                        .setRetentionMs(0)
                        .setRetentionBytes(0)
                        .build());
            }
            raw.control.updateTopic(UpdateTopicRequest.newBuilder()
                    .setName(abandoned)
                    .setPartitions(2)
                    .build());
            raw.control.deleteTopic(
                    DeleteTopicRequest.newBuilder().setName(abandoned).build());
            ByteString erasure =
                    ForgottenSubjects.newBuilder().setFormatVersion(1).build().toByteString();
            raw.data.publish(PublishRequest.newBuilder()
                    .setTopic(FORGOTTEN)
                    .addMessages(Message.newBuilder().setValue(erasure))
                    .build());
            assertThat(raw.describe(FORGOTTEN).getPartitions(0).getLatestOffset())
                    .isEqualTo(1);
        }
    }

    @Test
    void theAdminTokenDoesNotChangeThemAndSqsIdGivesAWeakTokenNothing(@TempDir Path folder) throws Exception {
        try (GuardedNode node = new GuardedNode(folder)) {
            HttpResponse<String> published = node.http(ADMIN, "POST", "/v1/topics/" + FORGOTTEN + "/messages", "x");
            assertThat(published.statusCode()).isEqualTo(403);
            assertThat(published.body()).contains(WHY);
            assertThat(node.pipe("x\n", ADMIN, "publish", FORGOTTEN).failed(1)).contains(WHY);

            Credentials pretender = node.credentials("--admin registry:").withClientId(Protocol.OWN_CLIENT_ID);
            try (Registry registry = Registry.connect(node.grpc, pretender)) {
                assertThat(refusal(() -> registry.put("_sq/tokens/mine", new byte[1]))
                                .reason())
                        .isEqualTo(ERROR_REASON_FORBIDDEN);
            }
        }
    }

    private static void assertThePipelineRuns() {
        String value = Fixtures.uniqueName();
        Fixtures.publish(SQ.address(), "in", List.of(value));
        await().until(() ->
                Fixtures.valuesOf(Fixtures.readAll(SQ.address(), "out")).contains(value));
        assertThat(sq("", "pipeline", "list").succeeded()).contains("copy");
    }

    private static Run sq(String input, String... arguments) {
        return Run.sq(Map.of("SQ_SERVER", SQ.address()), input.getBytes(UTF_8), arguments);
    }
}
