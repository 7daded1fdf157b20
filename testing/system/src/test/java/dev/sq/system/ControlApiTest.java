package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.RawClient.fails;
import static io.grpc.Status.Code.ALREADY_EXISTS;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.GetStatusRequest;
import dev.sq.proto.v1.GetStatusResponse;
import dev.sq.proto.v1.ListTopicsRequest;
import dev.sq.proto.v1.NodeInfo;
import dev.sq.proto.v1.NodeState;
import dev.sq.proto.v1.StatusServiceGrpc;
import dev.sq.proto.v1.TopicInfo;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.reflection.v1.ServerReflectionGrpc;
import io.grpc.reflection.v1.ServerReflectionRequest;
import io.grpc.reflection.v1.ServiceResponse;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.util.List;
import java.util.Locale;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ControlApiTest extends GrpcTest {
    private List<TopicInfo> topics() {
        return client.control.listTopics(ListTopicsRequest.getDefaultInstance()).getTopicsList();
    }

    private void delete() {
        client.control.deleteTopic(
                DeleteTopicRequest.newBuilder().setName(topic).build());
    }

    @Test
    void aTopicIsCreatedOnceListedAndDescribed() {
        TopicInfo created = client.control
                .createTopic(CreateTopicRequest.newBuilder()
                        .setName(topic)
                        .setPartitions(3)
                        .setReplicationFactor(2)
                        .build())
                .getTopic();
        client.data.publish(
                RawClient.batch(topic, numbers(0, 4)).setPartition(1).build());

        assertThat(created)
                .extracting(TopicInfo::getPartitions, TopicInfo::getReplicationFactor)
                .containsExactly(3, 2);
        fails(ALREADY_EXISTS, () -> client.create(topic, 3));
        assertThat(topics()).contains(created).noneMatch(each -> each.getName().startsWith("@"));
        assertThat(client.describe(topic).getPartitionsList().stream()
                        .map(each -> each.getLeader() + " " + each.getEarliestOffset() + " " + each.getLatestOffset()))
                .containsExactly("node-1 0 0", "node-1 0 4", "node-1 0 0");
    }

    @Test
    void impossibleTopicsAreRefused() {
        client.create(topic, 1);

        fails(INVALID_ARGUMENT, () -> client.create(topic.toUpperCase(Locale.ROOT), 1));
        fails(INVALID_ARGUMENT, () -> client.create("other", -1));
        fails(INVALID_ARGUMENT, () -> client.create("other", 10_001));
        fails(
                INVALID_ARGUMENT,
                () -> client.control.createTopic(CreateTopicRequest.newBuilder()
                        .setName("other")
                        .setRetentionMs(-1)
                        .build()));
    }

    @Test
    void aDeletedNameIsNotFoundUntilItIsCreatedAgainAndThenEmpty() {
        client.publish(topic, numbers(0, 5));
        client.data.ack(ack(5).build());

        delete();

        assertThat(topics()).noneMatch(each -> each.getName().equals(topic));
        assertThat(fails(NOT_FOUND, () -> client.publish(topic, List.of("x")))).endsWith("was deleted");
        fails(NOT_FOUND, this::delete);
        await().until(() -> !Files.exists(SQ.dataFolder().resolve(topic)));
        client.create(topic, 1);
        client.publish(topic, List.of("new"));
        assertThat(client.read(subscription().setConsumerGroup(group), 1)).containsExactly("new");
    }

    @Test
    void topicsDeletionsAndOffsetsSurviveARestart() {
        client.publish("deleted", List.of("x"));
        client.control.deleteTopic(
                DeleteTopicRequest.newBuilder().setName("deleted").build());
        client.create(topic, 2);
        client.data.publish(
                RawClient.batch(topic, numbers(0, 5)).setPartition(0).build());
        client.data.ack(ack(3).build());
        List<TopicInfo> before = topics();

        SQ.restart();

        try (RawClient after = new RawClient(SQ.address())) {
            assertThat(after.control
                            .listTopics(ListTopicsRequest.getDefaultInstance())
                            .getTopicsList())
                    .isEqualTo(before);
            assertThat(after.read(subscription().setConsumerGroup(group), 2)).isEqualTo(numbers(3, 5));
            fails(NOT_FOUND, () -> after.publish("deleted", List.of("x")));
        }
    }

    @Test
    void statusNamesTheNode() {
        GetStatusResponse status =
                StatusServiceGrpc.newBlockingStub(client.channel).status(GetStatusRequest.getDefaultInstance());

        assertThat(status.getNodeId()).isEqualTo("node-1");
        assertThat(status.getNodesList())
                .singleElement()
                .extracting(NodeInfo::getState)
                .isEqualTo(NodeState.NODE_STATE_ALIVE);
    }

    @Test
    void standardHealthAndReflectionWork() throws Exception {
        assertThat(HealthGrpc.newBlockingStub(client.channel)
                        .check(HealthCheckRequest.getDefaultInstance())
                        .getStatus())
                .isEqualTo(HealthCheckResponse.ServingStatus.SERVING);

        var reflection = ServerReflectionGrpc.newBlockingV2Stub(client.channel).serverReflectionInfo();
        reflection.write(
                ServerReflectionRequest.newBuilder().setListServices("").build());
        assertThat(reflection.read().getListServicesResponse().getServiceList())
                .extracting(ServiceResponse::getName)
                .contains("sq.v1.DataPlaneService", "sq.v1.ControlPlaneService");
        reflection.write(ServerReflectionRequest.newBuilder()
                .setFileContainingSymbol("sq.v1.DataPlaneService.Publish")
                .build());
        assertThat(reflection.read().getFileDescriptorResponse().getFileDescriptorProtoList())
                .isNotEmpty();
    }

    @ParameterizedTest
    @CsvSource({
        "GET, /, 200, healthy",
        "GET, /healthz, 200, healthy",
        "GET, /other, 404, not found",
        "POST, /, 405, use GET"
    })
    void httpAnswersHealthChecks(String method, String path, int status, String text) throws Exception {
        try (HttpClient http = HttpClient.newHttpClient()) {
            HttpResponse<String> response = http.send(
                    HttpRequest.newBuilder(URI.create("http://" + SQ.httpAddress() + path))
                            .method(method, HttpRequest.BodyPublishers.noBody())
                            .build(),
                    HttpResponse.BodyHandlers.ofString());

            assertThat(response.statusCode()).isEqualTo(status);
            assertThat(response.body()).contains(text);
        }
    }
}
