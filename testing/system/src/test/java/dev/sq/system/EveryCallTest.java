package dev.sq.system;

import static dev.sq.system.GuardedNode.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.DescriptorProtos.FileDescriptorProto;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.Empty;
import com.google.protobuf.Message;
import dev.sq.internal.http.Route;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishStreamRequest;
import dev.sq.proto.v1.PublishStreamResponse;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.protobuf.ProtoUtils;
import io.grpc.reflection.v1.ServerReflectionRequest;
import io.grpc.reflection.v1.ServerReflectionResponse;
import io.grpc.reflection.v1.ServiceResponse;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.message.ApiVersionsRequestData;
import org.apache.kafka.common.message.ApiVersionsResponseData;
import org.apache.kafka.common.message.ApiVersionsResponseData.ApiVersion;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.protocol.MessageUtil;
import org.apache.kafka.common.requests.AbstractResponse;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Asks a running node for every RPC, Kafka API and route that it has, and tries each with tokens that must not pass. A new
 * call fails here until it refuses them, or is listed as one that need not.
 */
class EveryCallTest {
    private static final String NAME = "secret";
    private static final String REFLECTION = "grpc.reflection.v1.ServerReflection/ServerReflectionInfo";

    private static GuardedNode node;
    private static RawClient raw;
    private static String revoked;
    /** Its rights are on other names. */
    private static String stranger;
    /** It may read everything. */
    private static String reader;
    /** It may write everything. */
    private static String writer;

    private record Answer(Status.Code code, ByteString first) {}

    @BeforeAll
    static void start(@TempDir Path folder) throws Exception {
        node = new GuardedNode(folder);
        raw = new RawClient(node.grpc);
        node.pipe("hidden\n", ADMIN, "publish", NAME).succeeded();
        node.sq(ADMIN, "consume", NAME, "--group", NAME, "--to-end").succeeded();
        revoked = node.create("revoked", "--admin cluster");
        node.revoke("revoked", revoked);
        stranger = node.create("stranger", "--read topic:other --admin group:other --read registry:other");
        reader = node.create("reader", "--read topic: --read group: --read table: --read registry:");
        writer = node.create("writer", "--write topic: --write group: --write table: --write registry:");
    }

    @AfterAll
    static void stop() throws IOException {
        raw.close();
        node.close();
    }

    @Test
    void everyRpcButHealthRefusesAMissingOrRevokedToken() throws Exception {
        Map<String, Message> rpcs = rpcs();
        assertThat(rpcs).hasSizeGreaterThan(35);
        for (String token : List.of("", "wrong", revoked)) {
            assertThat(rpcsNotRefused(rpcs, token, Status.Code.UNAUTHENTICATED)).containsExactly("Check", "Watch");
        }
    }

    @Test
    void everyRpcRefusesATokenThatIsTooWeak() throws Exception {
        Map<String, Message> rpcs = rpcs();
        rpcs.keySet().removeIf(rpc -> rpc.startsWith("grpc.") || rpc.startsWith("sq.internal."));
        assertThat(rpcsNotRefused(rpcs, stranger, Status.Code.PERMISSION_DENIED))
                .containsExactlyInAnyOrder("Status", "ListTopics", "ListConsumerGroups");
        assertThat(rpcsNotRefused(rpcs, reader, Status.Code.PERMISSION_DENIED))
                .containsExactlyInAnyOrder(
                        "Status",
                        "ListTopics",
                        "ListConsumerGroups",
                        "DescribeTopic",
                        "ResolveTopic",
                        "Subscribe",
                        "DescribeConsumerGroup",
                        "GetEntry",
                        "ListEntries",
                        "WatchEntries");
        assertThat(rpcsNotRefused(rpcs, writer, Status.Code.PERMISSION_DENIED))
                .containsExactlyInAnyOrder(
                        "Status",
                        "ListTopics",
                        "ListConsumerGroups",
                        "DescribeTopic",
                        "ResolveTopic",
                        "Publish",
                        "PublishStream",
                        "DescribeConsumerGroup",
                        "CreateConsumerGroup",
                        "GroupHeartbeat",
                        "LeaveGroup",
                        "PutEntry",
                        "DeleteEntry",
                        "GrantLease",
                        "RenewLease",
                        "RevokeLease");
    }

    @Test
    void noTokenOpensTheServiceBetweenNodes() throws Exception {
        Map<String, Message> rpcs = rpcs();
        rpcs.keySet().removeIf(rpc -> !rpc.startsWith("sq.internal."));
        assertThat(rpcs).isNotEmpty();
        assertThat(rpcsNotRefused(rpcs, ADMIN, Status.Code.UNAUTHENTICATED)).isEmpty();
    }

    @Test
    void everyKafkaApiButTheLoginRefusesAMissingOrRevokedToken() throws IOException {
        List<ApiVersion> apis = kafkaApis();
        assertThat(apis).hasSizeGreaterThan(20);
        for (ApiVersion api : apis) {
            ApiMessage request = ApiMessageType.fromApiKey(api.apiKey()).newRequest();
            try (RawKafka anonymous = new RawKafka(node.kafka);
                    RawKafka late = new RawKafka(node.kafka)) {
                anonymous.send(request, api.maxVersion());
                assertThat(anonymous.isClosedByTheNode()).as(api.toString()).isTrue();
                assertThat(GuardedNode.logIn(late, revoked)).isEqualTo(Errors.SASL_AUTHENTICATION_FAILED);
                late.send(request, api.maxVersion());
                assertThat(late.isClosedByTheNode()).as(api.toString()).isTrue();
            }
        }
    }

    @Test
    void everyKafkaApiRefusesATokenThatIsTooWeak() throws IOException {
        Set<ApiKeys> forAll = Set.of(ApiKeys.DESCRIBE_CLUSTER, ApiKeys.LIST_GROUPS);
        Set<ApiKeys> toSee = Set.of(
                ApiKeys.METADATA,
                ApiKeys.LIST_OFFSETS,
                ApiKeys.OFFSET_FOR_LEADER_EPOCH,
                ApiKeys.DESCRIBE_CONFIGS,
                ApiKeys.FIND_COORDINATOR,
                ApiKeys.OFFSET_FETCH,
                ApiKeys.DESCRIBE_GROUPS);
        assertThat(kafkaApisNotRefused(stranger)).containsExactlyInAnyOrderElementsOf(forAll);
        assertThat(kafkaApisNotRefused(reader))
                .filteredOn(api -> !forAll.contains(api) && !toSee.contains(api))
                .containsExactly(ApiKeys.FETCH);
        assertThat(kafkaApisNotRefused(writer))
                .filteredOn(api -> !forAll.contains(api) && !toSee.contains(api))
                .containsExactlyInAnyOrder(
                        ApiKeys.PRODUCE,
                        ApiKeys.INIT_PRODUCER_ID,
                        ApiKeys.JOIN_GROUP,
                        ApiKeys.SYNC_GROUP,
                        ApiKeys.HEARTBEAT,
                        ApiKeys.LEAVE_GROUP);
    }

    @Test
    void everyRouteButThePublicOnesRefusesAMissingOrRevokedToken() throws Exception {
        assertThat(node.routes()).hasSizeGreaterThan(25);
        for (Route route : node.routes()) {
            if (route.right() == Route.Right.PUBLIC) {
                assertThat(route.method() + " " + route.path())
                        .matches("(GET|HEAD) /(healthz|livez|readyz|console.*)?");
                continue;
            }
            for (String token : List.of("", "wrong", revoked)) {
                assertThat(call(route, token).statusCode()).as(route.path()).isEqualTo(401);
            }
        }
    }

    @Test
    void everyRouteRefusesATokenThatIsTooWeakOrShowsItNothing() throws Exception {
        List<String> open = new ArrayList<>();
        for (Route route : node.routes()) {
            if (route.right() == Route.Right.ADMIN) {
                for (String token : List.of(stranger, reader, writer)) {
                    assertThat(call(route, token).statusCode()).as(route.path()).isEqualTo(403);
                }
            } else if (route.right() != Route.Right.PUBLIC) {
                HttpResponse<String> answer = call(route, stranger);
                if (answer.statusCode() != 403) {
                    open.add(route.method() + " " + route.path());
                    assertThat(answer.body()).as(route.path()).doesNotContain(NAME);
                }
            }
        }
        assertThat(open)
                .containsExactlyInAnyOrder(
                        "GET /metrics",
                        "GET /v1/openapi.yaml",
                        "GET /v1/cluster",
                        "GET /v1/topics",
                        "GET /v1/groups",
                        "GET /v1/pipelines",
                        "GET /v1/pipelines/{pipeline}",
                        "GET /v1/schemas",
                        "POST /v1/scripts/try");
    }

    private static HttpResponse<String> call(Route route, String token) throws IOException, InterruptedException {
        return node.http(token, route.method(), route.path().replaceAll("\\{[^}]*}", NAME), "");
    }

    private static List<ApiVersion> kafkaApis() throws IOException {
        Set<ApiKeys> login = Set.of(ApiKeys.API_VERSIONS, ApiKeys.SASL_HANDSHAKE, ApiKeys.SASL_AUTHENTICATE);
        try (RawKafka kafka = new RawKafka(node.kafka)) {
            return kafka.call(new ApiVersionsRequestData(), 0, ApiVersionsResponseData.class).apiKeys().stream()
                    .filter(api -> !login.contains(ApiKeys.forId(api.apiKey())))
                    .toList();
        }
    }

    private static List<ApiKeys> kafkaApisNotRefused(String token) throws IOException {
        Set<Errors> refusals = Set.of(
                Errors.TOPIC_AUTHORIZATION_FAILED,
                Errors.GROUP_AUTHORIZATION_FAILED,
                Errors.CLUSTER_AUTHORIZATION_FAILED);
        List<ApiKeys> passed = new ArrayList<>();
        try (RawKafka kafka = new RawKafka(node.kafka)) {
            assertThat(GuardedNode.logIn(kafka, token)).isEqualTo(Errors.NONE);
            for (ApiVersion api : kafkaApis()) {
                ApiKeys key = ApiKeys.forId(api.apiKey());
                ApiMessage request = KafkaRequests.about(NAME).getOrDefault(key, key.messageType.newRequest());
                // Later versions of Fetch name topics by id. KafkaFetchSessionTest has their refusals.
                short version = key == ApiKeys.FETCH ? 12 : api.maxVersion();
                ApiMessage answer = kafka.call(request, version, ApiMessage.class);
                if (AbstractResponse.parseResponse(key, MessageUtil.toByteBufferAccessor(answer, version), version)
                        .errorCounts()
                        .keySet()
                        .stream()
                        .noneMatch(refusals::contains)) {
                    passed.add(key);
                }
            }
        }
        return passed;
    }

    /** By full name, each with a request. */
    private static Map<String, Message> rpcs() throws Exception {
        Map<String, Message> rpcs = new TreeMap<>();
        for (ServiceResponse service : reflect(
                        ServerReflectionRequest.newBuilder().setListServices(""))
                .getListServicesResponse()
                .getServiceList()) {
            FileDescriptorProto file = FileDescriptorProto.parseFrom(
                    reflect(ServerReflectionRequest.newBuilder().setFileContainingSymbol(service.getName()))
                            .getFileDescriptorResponse()
                            .getFileDescriptorProto(0));
            for (var method : file.getServiceList().stream()
                    .filter(each -> service.getName().endsWith("." + each.getName()))
                    .flatMap(each -> each.getMethodList().stream())
                    .toList()) {
                rpcs.put(service.getName() + "/" + method.getName(), requestOf(method.getInputType()));
            }
        }
        return rpcs;
    }

    /** Every string in it is the name. */
    private static Message requestOf(String type) throws ReflectiveOperationException {
        if (!type.startsWith(".sq.v1.")) {
            return Empty.getDefaultInstance();
        }
        Message.Builder request = (Message.Builder) Class.forName(type.replace(".sq.v1.", "dev.sq.proto.v1."))
                .getMethod("newBuilder")
                .invoke(null);
        PublishRequest batch = RawClient.batch(NAME, List.of("x")).build();
        for (FieldDescriptor field : request.getDescriptorForType().getFields()) {
            if (field.getType() == FieldDescriptor.Type.STRING) {
                request.setField(field, field.isRepeated() ? List.of(NAME) : NAME);
            }
        }
        return switch (request) {
            case PublishRequest.Builder _ -> batch;
            case PublishStreamRequest.Builder stream -> stream.setBatch(batch).build();
            default -> request.build();
        };
    }

    private static ServerReflectionResponse reflect(ServerReflectionRequest.Builder request) throws IOException {
        return ServerReflectionResponse.parseFrom(
                call(REFLECTION, request.build(), ADMIN).first());
    }

    private static List<String> rpcsNotRefused(Map<String, Message> rpcs, String token, Status.Code refusal)
            throws IOException {
        List<String> passed = new ArrayList<>();
        for (Map.Entry<String, Message> rpc : rpcs.entrySet()) {
            Answer answer = call(rpc.getKey(), rpc.getValue(), token);
            boolean isRefusedInStream = rpc.getKey().endsWith("/PublishStream")
                    && PublishStreamResponse.parseFrom(answer.first())
                                    .getFailure()
                                    .getReason()
                            == ErrorReason.ERROR_REASON_FORBIDDEN;
            if ((isRefusedInStream ? Status.Code.PERMISSION_DENIED : answer.code()) != refusal) {
                passed.add(rpc.getKey().replaceFirst(".*/", ""));
            }
        }
        return passed;
    }

    /** Sends one request, and waits for the first answer or the end. */
    private static Answer call(String rpc, Message request, String token) {
        MethodDescriptor.Marshaller<Message> anything = ProtoUtils.marshaller(Empty.getDefaultInstance());
        ClientCall<Message, Message> call = raw.channel.newCall(
                MethodDescriptor.newBuilder(anything, anything)
                        .setType(MethodDescriptor.MethodType.BIDI_STREAMING)
                        .setFullMethodName(rpc)
                        .build(),
                CallOptions.DEFAULT.withDeadlineAfter(Fixtures.PATIENCE));
        Metadata headers = new Metadata();
        Stream.of(token)
                .filter(given -> !given.isEmpty())
                .forEach(given -> headers.put(Protocol.AUTHORIZATION, "Bearer " + given));
        CompletableFuture<Answer> answer = new CompletableFuture<>();
        call.start(
                new ClientCall.Listener<>() {
                    @Override
                    public void onMessage(Message first) {
                        answer.complete(new Answer(Status.Code.OK, first.toByteString()));
                    }

                    @Override
                    public void onClose(Status status, Metadata trailers) {
                        answer.complete(new Answer(status.getCode(), ByteString.EMPTY));
                    }
                },
                headers);
        call.request(1);
        call.sendMessage(request);
        call.halfClose();
        try {
            return answer.join();
        } finally {
            call.cancel("one answer is enough", null);
        }
    }
}
