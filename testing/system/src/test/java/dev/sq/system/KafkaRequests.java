package dev.sq.system;

import static java.util.Map.entry;

import java.util.List;
import java.util.Map;
import org.apache.kafka.common.message.AlterConfigsRequestData;
import org.apache.kafka.common.message.CreatePartitionsRequestData;
import org.apache.kafka.common.message.CreateTopicsRequestData;
import org.apache.kafka.common.message.DeleteGroupsRequestData;
import org.apache.kafka.common.message.DeleteRecordsRequestData;
import org.apache.kafka.common.message.DeleteTopicsRequestData;
import org.apache.kafka.common.message.DescribeConfigsRequestData;
import org.apache.kafka.common.message.DescribeGroupsRequestData;
import org.apache.kafka.common.message.FindCoordinatorRequestData;
import org.apache.kafka.common.message.HeartbeatRequestData;
import org.apache.kafka.common.message.IncrementalAlterConfigsRequestData;
import org.apache.kafka.common.message.InitProducerIdRequestData;
import org.apache.kafka.common.message.JoinGroupRequestData;
import org.apache.kafka.common.message.LeaveGroupRequestData;
import org.apache.kafka.common.message.ListOffsetsRequestData;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.OffsetCommitRequestData;
import org.apache.kafka.common.message.OffsetFetchRequestData;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData;
import org.apache.kafka.common.message.SyncGroupRequestData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.record.internal.MemoryRecords;

/** A request of each kind that names a topic or a group. */
final class KafkaRequests {
    private static final byte TOPIC = 2;

    private KafkaRequests() {}

    static Map<ApiKeys, ApiMessage> about(String name) {
        var create = new CreateTopicsRequestData();
        create.topics().add(new CreateTopicsRequestData.CreatableTopic().setName(name));
        var grow = new CreatePartitionsRequestData();
        grow.topics()
                .add(new CreatePartitionsRequestData.CreatePartitionsTopic()
                        .setName(name)
                        .setCount(2));
        var alter = new AlterConfigsRequestData();
        alter.resources()
                .add(new AlterConfigsRequestData.AlterConfigsResource()
                        .setResourceType(TOPIC)
                        .setResourceName(name));
        var amend = new IncrementalAlterConfigsRequestData();
        amend.resources()
                .add(new IncrementalAlterConfigsRequestData.AlterConfigsResource()
                        .setResourceType(TOPIC)
                        .setResourceName(name));
        var epochs = new OffsetForLeaderEpochRequestData();
        epochs.topics()
                .add(new OffsetForLeaderEpochRequestData.OffsetForLeaderTopic()
                        .setTopic(name)
                        .setPartitions(List.of(new OffsetForLeaderEpochRequestData.OffsetForLeaderPartition())));
        return Map.ofEntries(
                entry(ApiKeys.PRODUCE, RawKafka.produce(name, 0, -1, MemoryRecords.EMPTY)),
                entry(ApiKeys.FETCH, RawKafka.fetch(name, 0, 0, 1000)),
                entry(ApiKeys.INIT_PRODUCER_ID, new InitProducerIdRequestData().setTransactionalId(null)),
                entry(
                        ApiKeys.LIST_OFFSETS,
                        new ListOffsetsRequestData()
                                .setTopics(List.of(new ListOffsetsRequestData.ListOffsetsTopic()
                                        .setName(name)
                                        .setPartitions(List.of(new ListOffsetsRequestData.ListOffsetsPartition()))))),
                entry(ApiKeys.OFFSET_FOR_LEADER_EPOCH, epochs),
                entry(
                        ApiKeys.DELETE_RECORDS,
                        new DeleteRecordsRequestData()
                                .setTopics(List.of(new DeleteRecordsRequestData.DeleteRecordsTopic()
                                        .setName(name)
                                        .setPartitions(
                                                List.of(new DeleteRecordsRequestData.DeleteRecordsPartition()))))),
                entry(
                        ApiKeys.METADATA,
                        new MetadataRequestData()
                                .setTopics(List.of(new MetadataRequestData.MetadataRequestTopic().setName(name)))),
                entry(ApiKeys.FIND_COORDINATOR, new FindCoordinatorRequestData().setCoordinatorKeys(List.of(name))),
                entry(ApiKeys.CREATE_TOPICS, create),
                entry(ApiKeys.DELETE_TOPICS, new DeleteTopicsRequestData().setTopicNames(List.of(name))),
                entry(ApiKeys.CREATE_PARTITIONS, grow),
                entry(
                        ApiKeys.DESCRIBE_CONFIGS,
                        new DescribeConfigsRequestData()
                                .setResources(List.of(new DescribeConfigsRequestData.DescribeConfigsResource()
                                        .setResourceType(TOPIC)
                                        .setResourceName(name)))),
                entry(ApiKeys.ALTER_CONFIGS, alter),
                entry(ApiKeys.INCREMENTAL_ALTER_CONFIGS, amend),
                entry(ApiKeys.JOIN_GROUP, new JoinGroupRequestData().setGroupId(name)),
                entry(ApiKeys.SYNC_GROUP, new SyncGroupRequestData().setGroupId(name)),
                entry(ApiKeys.HEARTBEAT, new HeartbeatRequestData().setGroupId(name)),
                entry(ApiKeys.LEAVE_GROUP, new LeaveGroupRequestData().setGroupId(name)),
                entry(
                        ApiKeys.OFFSET_COMMIT,
                        new OffsetCommitRequestData()
                                .setGroupId(name)
                                .setTopics(List.of(new OffsetCommitRequestData.OffsetCommitRequestTopic()
                                        .setName(name)
                                        .setPartitions(
                                                List.of(new OffsetCommitRequestData.OffsetCommitRequestPartition()))))),
                entry(ApiKeys.OFFSET_FETCH, new OffsetFetchRequestData().setGroupId(name)),
                entry(ApiKeys.DESCRIBE_GROUPS, new DescribeGroupsRequestData().setGroups(List.of(name))),
                entry(ApiKeys.DELETE_GROUPS, new DeleteGroupsRequestData().setGroupsNames(List.of(name))));
    }
}
