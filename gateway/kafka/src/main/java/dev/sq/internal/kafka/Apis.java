package dev.sq.internal.kafka;

import static java.util.Objects.requireNonNullElse;

import com.google.common.base.Suppliers;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.admin.ConfigsApi;
import dev.sq.internal.kafka.admin.MetadataApi;
import dev.sq.internal.kafka.admin.TopicsApi;
import dev.sq.internal.kafka.data.ExpansionBuffers;
import dev.sq.internal.kafka.data.FetchApi;
import dev.sq.internal.kafka.data.OffsetsApi;
import dev.sq.internal.kafka.data.ProduceApi;
import dev.sq.internal.kafka.groups.GroupsApi;
import dev.sq.internal.kafka.groups.MembersApi;
import dev.sq.internal.kafka.wire.BoundedReader;
import dev.sq.internal.kafka.wire.ClientSession;
import dev.sq.internal.kafka.wire.DecodedRequest;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.ResponseFrame;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.EnumMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import org.apache.kafka.common.message.AlterConfigsRequestData;
import org.apache.kafka.common.message.ApiVersionsRequestData;
import org.apache.kafka.common.message.ApiVersionsResponseData;
import org.apache.kafka.common.message.ApiVersionsResponseData.ApiVersion;
import org.apache.kafka.common.message.CreatePartitionsRequestData;
import org.apache.kafka.common.message.CreateTopicsRequestData;
import org.apache.kafka.common.message.DeleteGroupsRequestData;
import org.apache.kafka.common.message.DeleteRecordsRequestData;
import org.apache.kafka.common.message.DeleteTopicsRequestData;
import org.apache.kafka.common.message.DescribeClusterRequestData;
import org.apache.kafka.common.message.DescribeConfigsRequestData;
import org.apache.kafka.common.message.DescribeGroupsRequestData;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FindCoordinatorRequestData;
import org.apache.kafka.common.message.HeartbeatRequestData;
import org.apache.kafka.common.message.IncrementalAlterConfigsRequestData;
import org.apache.kafka.common.message.InitProducerIdRequestData;
import org.apache.kafka.common.message.JoinGroupRequestData;
import org.apache.kafka.common.message.LeaveGroupRequestData;
import org.apache.kafka.common.message.ListGroupsRequestData;
import org.apache.kafka.common.message.ListOffsetsRequestData;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.OffsetCommitRequestData;
import org.apache.kafka.common.message.OffsetFetchRequestData;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.RequestHeaderData;
import org.apache.kafka.common.message.SyncGroupRequestData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.protocol.Readable;

/** The requests that are served, with their versions. What is advertised comes from this table. */
final class Apis {
    private static final int LAST_API_VERSIONS = 4;

    /** A decoded request, and what it takes to frame its answer. */
    record Request(ApiKeys key, short version, int correlationId, DecodedRequest call) {
        ByteBuf encode(ApiMessage message, ByteBufAllocator allocator) throws ProtocolException {
            Optional<RetiredVersion> retired = RetiredVersion.find(key, version);
            return retired.isPresent()
                    ? retired.get().encode(correlationId, message, allocator)
                    : ResponseFrame.encode(key, version, correlationId, message, allocator);
        }
    }

    private interface Parser<T> {
        T parse(Readable in, short version);
    }

    private interface Handler<T> {
        Promise<? extends ApiMessage> handle(T request, RequestContext caller) throws Exception;
    }

    private record Api(int lowest, int highest, BiFunction<Readable, RequestContext, DecodedRequest> decoder) {}

    private final Map<ApiKeys, Api> table = new EnumMap<>(ApiKeys.class);
    private final boolean hasLogin;
    private final FetchApi fetch;

    private Apis(Broker broker, GatewayMemory memory, Semaphore expansions, boolean hasLogin) {
        this.hasLogin = hasLogin;
        ExpansionBuffers buffers = new ExpansionBuffers();
        ProduceApi produce = new ProduceApi(broker, buffers);
        fetch = new FetchApi(broker, memory, expansions, buffers);
        OffsetsApi offsets = new OffsetsApi(broker);
        MetadataApi metadata = new MetadataApi(broker);
        TopicsApi topics = new TopicsApi(broker);
        ConfigsApi configs = new ConfigsApi(broker);
        MembersApi members = new MembersApi(broker);
        GroupsApi groups = new GroupsApi(broker);
        table.put(
                ApiKeys.PRODUCE,
                new Api(3, 12, (in, caller) -> produce.decode(new ProduceRequestData(in, caller.version()), caller)));
        table.put(
                ApiKeys.FETCH,
                new Api(4, 17, (in, caller) -> fetch.decode(new FetchRequestData(in, caller.version()), caller)));
        add(ApiKeys.API_VERSIONS, 0, LAST_API_VERSIONS, ApiVersionsRequestData::new, (_, _) -> Promise.of(versions()));
        add(
                ApiKeys.INIT_PRODUCER_ID,
                0,
                5,
                InitProducerIdRequestData::new,
                (request, caller) -> produce.initProducer(request, caller.rights()));
        add(ApiKeys.LIST_OFFSETS, 1, 6, ListOffsetsRequestData::new, offsets::list);
        add(
                ApiKeys.OFFSET_FOR_LEADER_EPOCH,
                2,
                4,
                OffsetForLeaderEpochRequestData::new,
                (request, caller) -> offsets.endsOfEpochs(request, caller.rights()));
        add(
                ApiKeys.DELETE_RECORDS,
                0,
                2,
                DeleteRecordsRequestData::new,
                (request, caller) -> offsets.deleteRecords(request, caller.rights()));
        add(ApiKeys.METADATA, 0, 13, MetadataRequestData::new, metadata::topics);
        add(ApiKeys.DESCRIBE_CLUSTER, 0, 2, DescribeClusterRequestData::new, metadata::cluster);
        add(ApiKeys.FIND_COORDINATOR, 0, 6, FindCoordinatorRequestData::new, metadata::coordinator);
        add(
                ApiKeys.CREATE_TOPICS,
                2,
                7,
                CreateTopicsRequestData::new,
                (request, caller) -> topics.create(request, caller.rights()));
        add(
                ApiKeys.DELETE_TOPICS,
                1,
                5,
                DeleteTopicsRequestData::new,
                (request, caller) -> topics.delete(request, caller.rights()));
        add(
                ApiKeys.CREATE_PARTITIONS,
                0,
                3,
                CreatePartitionsRequestData::new,
                (request, caller) -> topics.addPartitions(request, caller.rights()));
        add(
                ApiKeys.DESCRIBE_CONFIGS,
                1,
                4,
                DescribeConfigsRequestData::new,
                (request, caller) -> configs.describe(request, caller.rights()));
        add(
                ApiKeys.ALTER_CONFIGS,
                0,
                2,
                AlterConfigsRequestData::new,
                (request, caller) -> configs.replace(request, caller.rights()));
        add(
                ApiKeys.INCREMENTAL_ALTER_CONFIGS,
                0,
                1,
                IncrementalAlterConfigsRequestData::new,
                (request, caller) -> configs.amend(request, caller.rights()));
        add(ApiKeys.JOIN_GROUP, 0, 9, JoinGroupRequestData::new, members::join);
        add(
                ApiKeys.SYNC_GROUP,
                0,
                5,
                SyncGroupRequestData::new,
                (request, caller) -> members.sync(request, caller.rights()));
        add(
                ApiKeys.HEARTBEAT,
                0,
                4,
                HeartbeatRequestData::new,
                (request, caller) -> members.heartbeat(request, caller.rights()));
        add(ApiKeys.LEAVE_GROUP, 0, 5, LeaveGroupRequestData::new, members::leave);
        add(
                ApiKeys.OFFSET_COMMIT,
                2,
                8,
                OffsetCommitRequestData::new,
                (request, caller) -> groups.commit(request, caller.rights()));
        add(ApiKeys.OFFSET_FETCH, 1, 7, OffsetFetchRequestData::new, groups::committed);
        add(
                ApiKeys.LIST_GROUPS,
                0,
                5,
                ListGroupsRequestData::new,
                (request, caller) -> groups.list(request, caller.rights()));
        add(ApiKeys.DESCRIBE_GROUPS, 0, 6, DescribeGroupsRequestData::new, groups::describe);
        add(
                ApiKeys.DELETE_GROUPS,
                0,
                2,
                DeleteGroupsRequestData::new,
                (request, caller) -> groups.delete(request, caller.rights()));
    }

    /** Kafka's classes take a while to load, so that waits for the first client. */
    static Supplier<Apis> lazily(Broker broker, GatewayMemory memory, Semaphore expansions, boolean hasLogin) {
        return Suppliers.memoize(() -> new Apis(broker, memory, expansions, hasLogin))::get;
    }

    private <T> void add(ApiKeys key, int lowest, int highest, Parser<T> parser, Handler<T> handler) {
        table.put(key, new Api(lowest, highest, (in, caller) -> {
            T request = parser.parse(in, caller.version());
            return new DecodedRequest(0, () -> handler.handle(request, caller).map(message -> () -> message));
        }));
    }

    Request read(ByteBuffer frame, ClientSession client) throws ProtocolException {
        short id = frame.getShort(0);
        short version = frame.getShort(Short.BYTES);
        Api api = ApiKeys.hasId(id) ? table.get(ApiKeys.forId(id)) : null;
        if (api == null) {
            throw new ProtocolException("SQ does not serve the request with key " + id);
        }
        ApiKeys key = ApiKeys.forId(id);
        Optional<RetiredVersion> retired = RetiredVersion.find(key, version);
        if ((version < api.lowest() && retired.isEmpty()) || version > api.highest()) {
            if (key != ApiKeys.API_VERSIONS) {
                throw new ProtocolException(
                        "SQ serves %s in versions %d to %d, not %d; if the client has a setting for the brokers' version, such as Sarama's Config.Version, set it to one from 1.0 to 2.8"
                                .formatted(key.name, api.lowest(), api.highest(), version));
            }
            // Any client can read version 0, and then asks again.
            ApiMessage refusal = versions().setErrorCode(Errors.UNSUPPORTED_VERSION.code());
            return new Request(
                    key,
                    (short) 0,
                    frame.getInt(Integer.BYTES),
                    new DecodedRequest(0, () -> Promise.of(() -> refusal)));
        }
        try {
            Readable in = new BoundedReader(frame);
            RequestHeaderData header = new RequestHeaderData(in, key.requestHeaderVersion(version));
            RequestContext caller = new RequestContext(
                    (short) Math.max(version, api.lowest()), requireNonNullElse(header.clientId(), ""), client);
            Readable body =
                    retired.isPresent() ? new BoundedReader(retired.get().upgrade(frame)) : in;
            return new Request(
                    key, version, header.correlationId(), api.decoder().apply(body, caller));
        } catch (RuntimeException e) {
            throw new ProtocolException("its " + key.name + " request is malformed: " + e);
        }
    }

    /** For the event loop. */
    void disconnected(ClientSession client) {
        fetch.disconnected(client);
    }

    /** For a client that has not logged in, whose requests never reach the event loop. */
    ByteBuf answerVersions(ByteBuffer frame, ByteBufAllocator allocator) throws ProtocolException {
        short version = frame.getShort(Short.BYTES);
        boolean isKnown = version >= 0 && version <= LAST_API_VERSIONS;
        return ResponseFrame.encode(
                ApiKeys.API_VERSIONS,
                isKnown ? version : 0,
                frame.getInt(Integer.BYTES),
                versions().setErrorCode((isKnown ? Errors.NONE : Errors.UNSUPPORTED_VERSION).code()),
                allocator);
    }

    private ApiVersionsResponseData versions() {
        ApiVersionsResponseData response = new ApiVersionsResponseData();
        // Unless Produce is advertised from version 0, librdkafka stops compressing without a word.
        table.forEach((key, api) -> response.apiKeys()
                .add(new ApiVersion()
                        .setApiKey(key.id)
                        .setMinVersion((short) (key == ApiKeys.PRODUCE ? 0 : api.lowest()))
                        .setMaxVersion((short) api.highest())));
        if (hasLogin) {
            response.apiKeys()
                    .add(new ApiVersion().setApiKey(ApiKeys.SASL_HANDSHAKE.id).setMaxVersion((short)
                            Login.LAST_HANDSHAKE_VERSION));
            response.apiKeys()
                    .add(new ApiVersion()
                            .setApiKey(ApiKeys.SASL_AUTHENTICATE.id)
                            .setMaxVersion((short) Login.LAST_AUTHENTICATE_VERSION));
        }
        return response;
    }
}
