package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.message.CreatePartitionsRequestData;
import org.apache.kafka.common.message.CreatePartitionsRequestData.CreatePartitionsTopic;
import org.apache.kafka.common.message.CreatePartitionsResponseData;
import org.apache.kafka.common.message.CreateTopicsRequestData;
import org.apache.kafka.common.message.CreateTopicsRequestData.CreatableTopic;
import org.apache.kafka.common.message.CreateTopicsRequestData.CreatableTopicConfig;
import org.apache.kafka.common.message.CreateTopicsResponseData;
import org.apache.kafka.common.message.CreateTopicsResponseData.CreatableTopicResult;
import org.apache.kafka.common.message.DeleteGroupsRequestData;
import org.apache.kafka.common.message.DeleteGroupsResponseData;
import org.apache.kafka.common.message.DeleteRecordsRequestData;
import org.apache.kafka.common.message.DeleteRecordsRequestData.DeleteRecordsPartition;
import org.apache.kafka.common.message.DeleteRecordsRequestData.DeleteRecordsTopic;
import org.apache.kafka.common.message.DeleteRecordsResponseData;
import org.apache.kafka.common.message.DeleteRecordsResponseData.DeleteRecordsPartitionResult;
import org.apache.kafka.common.message.DeleteTopicsRequestData;
import org.apache.kafka.common.message.DeleteTopicsResponseData;
import org.apache.kafka.common.message.DescribeConfigsRequestData;
import org.apache.kafka.common.message.DescribeConfigsRequestData.DescribeConfigsResource;
import org.apache.kafka.common.message.DescribeConfigsResponseData;
import org.apache.kafka.common.message.DescribeConfigsResponseData.DescribeConfigsResult;
import org.apache.kafka.common.message.DescribeGroupsRequestData;
import org.apache.kafka.common.message.DescribeGroupsResponseData;
import org.apache.kafka.common.message.DescribeGroupsResponseData.DescribedGroup;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.FetchResponseData.PartitionData;
import org.apache.kafka.common.message.FindCoordinatorRequestData;
import org.apache.kafka.common.message.FindCoordinatorResponseData;
import org.apache.kafka.common.message.HeartbeatRequestData;
import org.apache.kafka.common.message.HeartbeatResponseData;
import org.apache.kafka.common.message.IncrementalAlterConfigsRequestData;
import org.apache.kafka.common.message.IncrementalAlterConfigsResponseData;
import org.apache.kafka.common.message.InitProducerIdRequestData;
import org.apache.kafka.common.message.InitProducerIdResponseData;
import org.apache.kafka.common.message.JoinGroupRequestData;
import org.apache.kafka.common.message.JoinGroupRequestData.JoinGroupRequestProtocol;
import org.apache.kafka.common.message.JoinGroupResponseData;
import org.apache.kafka.common.message.LeaveGroupRequestData;
import org.apache.kafka.common.message.LeaveGroupRequestData.MemberIdentity;
import org.apache.kafka.common.message.LeaveGroupResponseData;
import org.apache.kafka.common.message.ListGroupsRequestData;
import org.apache.kafka.common.message.ListGroupsResponseData;
import org.apache.kafka.common.message.ListOffsetsRequestData;
import org.apache.kafka.common.message.ListOffsetsRequestData.ListOffsetsPartition;
import org.apache.kafka.common.message.ListOffsetsRequestData.ListOffsetsTopic;
import org.apache.kafka.common.message.ListOffsetsResponseData;
import org.apache.kafka.common.message.ListOffsetsResponseData.ListOffsetsPartitionResponse;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.MetadataRequestData.MetadataRequestTopic;
import org.apache.kafka.common.message.MetadataResponseData;
import org.apache.kafka.common.message.MetadataResponseData.MetadataResponseTopic;
import org.apache.kafka.common.message.OffsetCommitRequestData;
import org.apache.kafka.common.message.OffsetCommitRequestData.OffsetCommitRequestPartition;
import org.apache.kafka.common.message.OffsetCommitRequestData.OffsetCommitRequestTopic;
import org.apache.kafka.common.message.OffsetCommitResponseData;
import org.apache.kafka.common.message.OffsetFetchRequestData;
import org.apache.kafka.common.message.OffsetFetchRequestData.OffsetFetchRequestTopic;
import org.apache.kafka.common.message.OffsetFetchResponseData;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData.OffsetForLeaderPartition;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData.OffsetForLeaderTopic;
import org.apache.kafka.common.message.OffsetForLeaderEpochResponseData;
import org.apache.kafka.common.message.OffsetForLeaderEpochResponseData.EpochEndOffset;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.message.ProduceResponseData.PartitionProduceResponse;
import org.apache.kafka.common.message.SyncGroupRequestData;
import org.apache.kafka.common.message.SyncGroupRequestData.SyncGroupRequestAssignment;
import org.apache.kafka.common.message.SyncGroupResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.CompressionType;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;

/**
 * Sends a fixed sequence of good and bad requests to a new broker, and notes what any broker must answer alike.
 * {@code kafka-transcript.txt} has Kafka's own answers.
 */
final class KafkaScript {
    static final Path TRANSCRIPT = Path.of("src/test/resources/kafka-transcript.txt");

    private static final long TIME = 1_700_000_000_000L;
    private static final int MEBIBYTE = 1 << 20;

    private final String address;
    private final RawKafka broker;
    private final List<String> lines = new ArrayList<>();

    private KafkaScript(String address, RawKafka broker) {
        this.address = address;
        this.broker = broker;
    }

    static List<String> run(String address) throws IOException {
        try (RawKafka broker = new RawKafka(address)) {
            KafkaScript script = new KafkaScript(address, broker);
            script.topics();
            script.produces();
            script.reads();
            script.configs();
            script.offsets();
            script.members();
            script.staticMembers();
            script.deletions();
            return script.lines;
        }
    }

    private void note(String what, short error, Object... facts) {
        lines.add(what + ": " + Errors.forCode(error)
                + (facts.length == 0 || error != 0 ? "" : " " + Arrays.toString(facts)));
    }

    private void topics() throws IOException {
        create("t", 2, 1, Map.of("retention.ms", "-1"), false);
        create("only-checked", 1, 1, Map.of(), true);
        awaitPartitions(2);
        create("t", 1, 1, Map.of(), false);
        create("a/b", 1, 1, Map.of(), false);
        create("none", 0, 1, Map.of(), false);
        create("wide", 1, 3, Map.of(), false);
        create("unknown-setting", 1, 1, Map.of("no.such", "1"), false);
        create("bad-setting", 1, 1, Map.of("retention.ms", "soon"), false);
        for (String name : List.of("t", "only-checked", "a/b")) {
            MetadataResponseTopic topic = metadata(name);
            note("metadata of " + name, topic.errorCode(), topic.partitions().size());
        }
        for (int count : new int[] {1, 2, 3}) {
            CreatePartitionsRequestData request = new CreatePartitionsRequestData().setTimeoutMs(10_000);
            request.topics()
                    .add(new CreatePartitionsTopic()
                            .setName("t")
                            .setCount(count)
                            .setAssignments(null));
            note(
                    "grow to " + count,
                    broker.call(request, 3, CreatePartitionsResponseData.class)
                            .results()
                            .getFirst()
                            .errorCode());
        }
        awaitPartitions(3);
    }

    private void awaitPartitions(int count) {
        Fixtures.await()
                .until(() -> listOffset(count - 1, -1).errorCode() == 0
                        && listOffset(0, -1).errorCode() == 0);
    }

    private MetadataResponseTopic metadata(String name) throws IOException {
        MetadataRequestData request = new MetadataRequestData()
                .setAllowAutoTopicCreation(false)
                .setTopics(List.of(new MetadataRequestTopic().setName(name)));
        return broker.call(request, 12, MetadataResponseData.class)
                .topics()
                .iterator()
                .next();
    }

    private void create(String name, int partitions, int replicas, Map<String, String> configs, boolean validateOnly)
            throws IOException {
        CreatableTopic topic =
                new CreatableTopic().setName(name).setNumPartitions(partitions).setReplicationFactor((short) replicas);
        configs.forEach((key, value) ->
                topic.configs().add(new CreatableTopicConfig().setName(key).setValue(value)));
        CreateTopicsRequestData request = new CreateTopicsRequestData().setValidateOnly(validateOnly);
        request.topics().add(topic);
        CreatableTopicResult result = broker.call(request, 7, CreateTopicsResponseData.class)
                .topics()
                .iterator()
                .next();
        note("create " + name, result.errorCode(), result.numPartitions(), result.replicationFactor());
    }

    private void produces() throws IOException {
        for (CompressionType codec : CompressionType.values()) {
            Header[] headers = {new RecordHeader("h", null), new RecordHeader("h", codec.name.getBytes(UTF_8))};
            long time = TIME + 10L * codec.id;
            produce(
                    codec.name,
                    "t",
                    0,
                    codec.id % 2 == 0 ? -1 : 1,
                    MemoryRecords.withRecords(
                            Compression.of(codec).build(),
                            new SimpleRecord(time, null, new byte[0], headers),
                            new SimpleRecord(time + 1, new byte[0], (byte[]) null)));
        }
        produce("with acks 2", "t", 0, 2, plain(1));
        produce("to no topic", "missing", 0, -1, plain(1));
        produce("to no partition", "t", 9, -1, plain(1));
        produce("too much", "t", 0, -1, plain(2 * MEBIBYTE));
        MemoryRecords damaged = plain(10);
        damaged.buffer().put(damaged.sizeInBytes() - 2, (byte) 1);
        produce("a bad CRC", "t", 0, -1, damaged);
        produce(
                "two batches",
                "t",
                0,
                -1,
                MemoryRecords.readableRecords(ByteBuffer.allocate(2 * plain(1).sizeInBytes())
                        .put(plain(1).buffer())
                        .put(plain(1).buffer())
                        .flip()));
        produce("nothing", "t", 0, -1, MemoryRecords.EMPTY);

        InitProducerIdRequestData init = new InitProducerIdRequestData().setTransactionalId(null);
        long producer = Fixtures.await()
                .until(() -> broker.call(init, 4, InitProducerIdResponseData.class), got -> got.errorCode() == 0)
                .producerId();
        for (int[] stamp : new int[][] {{0, 0}, {0, 2}, {0, 0}, {0, 2}, {0, 7}, {0, 4}, {1, 0}, {1, 2}}) {
            SimpleRecord record = new SimpleRecord(TIME, new byte[1000]);
            produce(
                    "epoch and sequence " + Arrays.toString(stamp),
                    "t",
                    1,
                    -1,
                    MemoryRecords.withIdempotentRecords(
                            Compression.NONE, producer, (short) stamp[0], stamp[1], record, record));
        }
    }

    private static MemoryRecords plain(int bytes) {
        return MemoryRecords.withRecords(Compression.NONE, new SimpleRecord(TIME, new byte[bytes]));
    }

    private void produce(String what, String topic, int partition, int acks, MemoryRecords records) throws IOException {
        PartitionProduceResponse result = broker.call(
                        RawKafka.produce(topic, partition, acks, records), 9, ProduceResponseData.class)
                .responses()
                .iterator()
                .next()
                .partitionResponses()
                .getFirst();
        // Not the append time: Kafka gives none for a new batch, as SQ does, but the batch's own time for a repeated
        // one.
        note("produce " + what, result.errorCode(), result.baseOffset(), result.logStartOffset());
    }

    private void reads() throws IOException {
        for (long offset : new long[] {0, 6, 10, 11, -1}) {
            fetch("t", 0, offset);
        }
        fetch("t", 9, 0);
        fetch("missing", 0, 0);
        PartitionData oversized = fetched(RawKafka.fetch("t", 1, 0, 10));
        note(
                "fetch past the byte limit",
                oversized.errorCode(),
                oversized.records().sizeInBytes() > 1000,
                oversized.records().sizeInBytes() < 3000);
        FetchRequestData ahead = RawKafka.fetch("t", 0, 0, MEBIBYTE);
        ahead.topics().getFirst().partitions().getFirst().setCurrentLeaderEpoch(50);
        note("fetch from a later epoch", fetched(ahead).errorCode());
        note(
                "fetch in an unknown session",
                broker.call(ahead.setSessionId(7).setSessionEpoch(1), 12, FetchResponseData.class)
                        .errorCode());
        for (long time : new long[] {-1, -2, 0, TIME + 11, TIME + 12, TIME + 1000}) {
            ListOffsetsPartitionResponse found = listOffset(0, time);
            note("offset at " + time, found.errorCode(), found.offset(), found.timestamp());
        }
        note("offset of no partition", listOffset(9, -1).errorCode());
        for (int later : new int[] {0, 5}) {
            OffsetForLeaderEpochRequestData request = new OffsetForLeaderEpochRequestData().setReplicaId(-1);
            int epoch = metadata("t").partitions().getFirst().leaderEpoch() + later;
            request.topics()
                    .add(new OffsetForLeaderTopic()
                            .setTopic("t")
                            .setPartitions(List.of(new OffsetForLeaderPartition().setLeaderEpoch(epoch))));
            EpochEndOffset end = broker.call(request, 4, OffsetForLeaderEpochResponseData.class)
                    .topics()
                    .iterator()
                    .next()
                    .partitions()
                    .getFirst();
            note("end of the epoch plus " + later, end.errorCode(), end.endOffset(), end.leaderEpoch() == epoch);
        }
    }

    private PartitionData fetched(FetchRequestData request) throws IOException {
        return broker.call(request, 12, FetchResponseData.class)
                .responses()
                .getFirst()
                .partitions()
                .getFirst();
    }

    private void fetch(String topic, int partition, long offset) throws IOException {
        PartitionData result = fetched(RawKafka.fetch(topic, partition, offset, MEBIBYTE));
        note(
                "fetch %s/%d at %d".formatted(topic, partition, offset),
                result.errorCode(),
                result.logStartOffset(),
                result.lastStableOffset(),
                result.highWatermark());
        if (result.records() instanceof MemoryRecords records) {
            records.records()
                    .forEach(record -> lines.add("  %d %d %d %d %s"
                            .formatted(
                                    record.offset(),
                                    record.timestamp(),
                                    record.keySize(),
                                    record.valueSize(),
                                    Stream.of(record.headers())
                                            .map(header -> header.key() + "=" + Arrays.toString(header.value()))
                                            .toList())));
        }
    }

    private ListOffsetsPartitionResponse listOffset(int partition, long time) throws IOException {
        ListOffsetsRequestData request = new ListOffsetsRequestData()
                .setReplicaId(-1)
                .setTopics(List.of(new ListOffsetsTopic()
                        .setName("t")
                        .setPartitions(List.of(new ListOffsetsPartition()
                                .setPartitionIndex(partition)
                                .setTimestamp(time)))));
        return broker.call(request, 6, ListOffsetsResponseData.class)
                .topics()
                .getFirst()
                .partitions()
                .getFirst();
    }

    private void configs() throws IOException {
        for (List<String> change : List.of(
                List.of("t", "retention.bytes", "1000000"),
                List.of("t", "retention.bytes", "x"),
                List.of("t", "no.such", "1"),
                List.of("missing", "retention.ms", "1"))) {
            IncrementalAlterConfigsRequestData.AlterConfigsResource resource =
                    new IncrementalAlterConfigsRequestData.AlterConfigsResource()
                            .setResourceType((byte) 2)
                            .setResourceName(change.get(0));
            resource.configs()
                    .add(new IncrementalAlterConfigsRequestData.AlterableConfig()
                            .setName(change.get(1))
                            .setValue(change.get(2)));
            IncrementalAlterConfigsRequestData request = new IncrementalAlterConfigsRequestData();
            request.resources().add(resource);
            note(
                    "alter " + change,
                    broker.call(request, 1, IncrementalAlterConfigsResponseData.class)
                            .responses()
                            .getFirst()
                            .errorCode());
        }
        Fixtures.await()
                .until(() -> describeConfigs("t").configs().stream()
                        .anyMatch(entry -> entry.value().equals("1000000")));
        for (String topic : List.of("t", "missing")) {
            DescribeConfigsResult result = describeConfigs(topic);
            note(
                    "settings of " + topic,
                    result.errorCode(),
                    result.configs().stream()
                            .map(entry -> entry.name() + "=" + entry.value())
                            .sorted()
                            .toList());
        }
    }

    private DescribeConfigsResult describeConfigs(String topic) throws IOException {
        DescribeConfigsResource resource = new DescribeConfigsResource()
                .setResourceType((byte) 2)
                .setResourceName(topic)
                .setConfigurationKeys(List.of("retention.ms", "retention.bytes", "cleanup.policy"));
        return broker.call(
                        new DescribeConfigsRequestData().setResources(List.of(resource)),
                        4,
                        DescribeConfigsResponseData.class)
                .results()
                .getFirst();
    }

    private void offsets() throws IOException {
        Fixtures.await()
                .until(() ->
                        broker.call(new FindCoordinatorRequestData().setKey("g"), 3, FindCoordinatorResponseData.class)
                                                .errorCode()
                                        == 0
                                && committed("g").errorCode() == 0);
        commit("forward", "", -1, 0, 8, "note");
        commit("back", "", -1, 0, 3, "another");
        commit("past the end", "", -1, 1, 500, "");
        commit("for no partition", "", -1, 9, 1, "");
        commit("with a long note", "", -1, 0, 1, "x".repeat(5000));
        for (String group : List.of("g", "nobody")) {
            OffsetFetchResponseData offsets = committed(group);
            note(
                    "offsets of " + group,
                    offsets.errorCode(),
                    offsets.topics().getFirst().partitions().stream()
                            .map(each -> each.committedOffset() + "/" + each.metadata())
                            .toList());
        }
    }

    private OffsetFetchResponseData committed(String group) throws IOException {
        return broker.call(
                new OffsetFetchRequestData()
                        .setGroupId(group)
                        .setTopics(List.of(
                                new OffsetFetchRequestTopic().setName("t").setPartitionIndexes(List.of(0, 1, 2)))),
                7,
                OffsetFetchResponseData.class);
    }

    private void commit(String what, String member, int generation, int partition, long offset, String text)
            throws IOException {
        OffsetCommitRequestData request = new OffsetCommitRequestData()
                .setGroupId("g")
                .setMemberId(member)
                .setGenerationIdOrMemberEpoch(generation)
                .setTopics(List.of(new OffsetCommitRequestTopic()
                        .setName("t")
                        .setPartitions(List.of(new OffsetCommitRequestPartition()
                                .setPartitionIndex(partition)
                                .setCommittedOffset(offset)
                                .setCommittedMetadata(text)))));
        note(
                "commit " + what,
                broker.call(request, 8, OffsetCommitResponseData.class)
                        .topics()
                        .getFirst()
                        .partitions()
                        .getFirst()
                        .errorCode());
    }

    static JoinGroupRequestData joining(String member, String... protocols) {
        JoinGroupRequestData request = new JoinGroupRequestData()
                .setGroupId("g")
                .setMemberId(member)
                .setProtocolType("test")
                .setSessionTimeoutMs(60_000)
                .setRebalanceTimeoutMs(60_000);
        Stream.of(protocols)
                .forEach(name -> request.protocols()
                        .add(new JoinGroupRequestProtocol().setName(name).setMetadata(name.getBytes(UTF_8))));
        return request;
    }

    private JoinGroupResponseData join(String what, JoinGroupRequestData request) throws IOException {
        return joined(what, broker.call(request, 9, JoinGroupResponseData.class));
    }

    private JoinGroupResponseData joined(String what, JoinGroupResponseData result) {
        note(
                "join " + what,
                result.errorCode(),
                result.protocolName(),
                result.leader().equals(result.memberId()),
                result.members().size(),
                result.skipAssignment());
        return result;
    }

    private void sync(String what, String member, int generation, String... assignedTo) throws IOException {
        SyncGroupRequestData request =
                new SyncGroupRequestData().setGroupId("g").setMemberId(member).setGenerationId(generation);
        for (String each : assignedTo) {
            request.assignments()
                    .add(new SyncGroupRequestAssignment().setMemberId(each).setAssignment(new byte[] {
                        (byte) request.assignments().size()
                    }));
        }
        SyncGroupResponseData result = broker.call(request, 4, SyncGroupResponseData.class);
        note("sync " + what, result.errorCode(), Arrays.toString(result.assignment()));
    }

    private short heartbeat(String member, String instance, int generation) throws IOException {
        return broker.call(
                        new HeartbeatRequestData()
                                .setGroupId("g")
                                .setMemberId(member)
                                .setGroupInstanceId(instance)
                                .setGenerationId(generation),
                        4,
                        HeartbeatResponseData.class)
                .errorCode();
    }

    private void leave(String what, String member, String instance) throws IOException {
        LeaveGroupRequestData request = new LeaveGroupRequestData()
                .setGroupId("g")
                .setMembers(List.of(new MemberIdentity().setMemberId(member).setGroupInstanceId(instance)));
        note(
                "leave " + what,
                broker.call(request, 5, LeaveGroupResponseData.class)
                        .members()
                        .getFirst()
                        .errorCode());
    }

    private void describe(String group) throws IOException {
        DescribedGroup result = broker.call(
                        new DescribeGroupsRequestData().setGroups(List.of(group)), 6, DescribeGroupsResponseData.class)
                .groups()
                .getFirst();
        note(
                "describe " + group,
                result.errorCode(),
                result.groupState(),
                result.protocolData(),
                result.members().stream()
                        .map(member -> member.clientId() + Arrays.toString(member.memberAssignment()))
                        .sorted()
                        .toList());
    }

    private void deleteGroup(String group) throws IOException {
        note(
                "delete the group " + group,
                broker.call(
                                new DeleteGroupsRequestData().setGroupsNames(List.of(group)),
                                2,
                                DeleteGroupsResponseData.class)
                        .results()
                        .iterator()
                        .next()
                        .errorCode());
    }

    private void members() throws IOException {
        join("no group", joining("", "a").setGroupId(""));
        join("with no session", joining("", "a").setSessionTimeoutMs(1));
        join("with no protocol", joining(""));
        join("as a stranger", joining("stranger", "a"));
        String first = join("without an id", joining("", "a", "b")).memberId();
        int generation = join("first", joining(first, "a", "b")).generationId();
        describe("g");
        commit("before the assignment", first, generation, 0, 1, "");
        sync("in the wrong generation", first, generation + 1, first);
        sync("as a stranger", "stranger", generation);
        sync("as the leader", first, generation, first);
        note("heartbeat", heartbeat(first, null, generation));
        note("heartbeat in the wrong generation", heartbeat(first, null, generation + 1));
        note("heartbeat of a stranger", heartbeat("stranger", null, generation));
        commit("as a member", first, generation, 0, 1, "");
        commit("in the wrong generation", first, generation + 1, 0, 1, "");
        commit("from outside", "", -1, 0, 1, "");
        join("with another protocol", joining("", "c"));
        join("of another type", joining("", "a").setProtocolType("other"));
        deleteGroup("g");
        String second = join("without an id", joining("", "b")).memberId();
        try (RawKafka other = new RawKafka(address)) {
            other.send(joining(second, "b"), 9);
            Fixtures.await().until(() -> heartbeat(first, null, generation) == Errors.REBALANCE_IN_PROGRESS.code());
            describe("g");
            commit("during the rebalance", first, generation, 0, 2, "");
            sync("during the rebalance", first, generation);
            note(
                    "generations passed",
                    (short) 0,
                    join("again", joining(first, "a", "b")).generationId() - generation);
            joined("second", other.receive(JoinGroupResponseData.class));
        }
        sync("as the leader", first, generation + 1, first, second);
        sync("as a follower", second, generation + 1);
        join("again unchanged", joining(second, "b"));
        describe("g");
        ListGroupsResponseData stable = broker.call(
                new ListGroupsRequestData().setStatesFilter(List.of("stable")), 5, ListGroupsResponseData.class);
        note("list", stable.errorCode(), stable.groups());
        leave("as a stranger", "stranger", null);
        leave("second", second, null);
        note("heartbeat after another left", heartbeat(first, null, generation + 1));
        leave("first", first, null);
        describe("g");
        describe("nobody");
    }

    private void staticMembers() throws IOException {
        JoinGroupResponseData before = join("static", joining("", "a").setGroupInstanceId("one"));
        sync("static", before.memberId(), before.generationId(), before.memberId());
        JoinGroupResponseData after =
                join("static after a restart", joining("", "a").setGroupInstanceId("one"));
        note("generations passed", (short) 0, after.generationId() - before.generationId());
        sync("static after a restart", after.memberId(), after.generationId());
        note("heartbeat of the replaced", heartbeat(before.memberId(), "one", before.generationId()));
        join("as the replaced", joining(before.memberId(), "a").setGroupInstanceId("one"));
        leave("as an unknown instance", "", "two");
        leave("by instance", "", "one");
    }

    private void deletions() throws IOException {
        deleteGroup("g");
        deleteGroup("nobody");
        for (long offset : new long[] {4, 2, 11}) {
            DeleteRecordsRequestData request = new DeleteRecordsRequestData()
                    .setTimeoutMs(10_000)
                    .setTopics(List.of(new DeleteRecordsTopic()
                            .setName("t")
                            .setPartitions(List.of(new DeleteRecordsPartition().setOffset(offset)))));
            DeleteRecordsPartitionResult result = broker.call(request, 2, DeleteRecordsResponseData.class)
                    .topics()
                    .iterator()
                    .next()
                    .partitions()
                    .iterator()
                    .next();
            note("delete before " + offset, result.errorCode(), result.lowWatermark());
        }
        fetch("t", 0, 3);
        fetch("t", 0, 8);
        for (String topic : List.of("t", "missing")) {
            DeleteTopicsRequestData request =
                    new DeleteTopicsRequestData().setTimeoutMs(10_000).setTopicNames(List.of(topic));
            note(
                    "delete " + topic,
                    broker.call(request, 5, DeleteTopicsResponseData.class)
                            .responses()
                            .iterator()
                            .next()
                            .errorCode());
        }
    }
}
