package dev.sq.internal.kafka.data;

import static dev.sq.internal.access.Right.ADMIN;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.LedPartitions;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.Rights;
import org.apache.kafka.common.message.DeleteRecordsRequestData;
import org.apache.kafka.common.message.DeleteRecordsRequestData.DeleteRecordsPartition;
import org.apache.kafka.common.message.DeleteRecordsRequestData.DeleteRecordsTopic;
import org.apache.kafka.common.message.DeleteRecordsResponseData;
import org.apache.kafka.common.message.DeleteRecordsResponseData.DeleteRecordsPartitionResult;
import org.apache.kafka.common.message.DeleteRecordsResponseData.DeleteRecordsPartitionResultCollection;
import org.apache.kafka.common.message.DeleteRecordsResponseData.DeleteRecordsTopicResult;
import org.apache.kafka.common.message.DeleteRecordsResponseData.DeleteRecordsTopicResultCollection;
import org.apache.kafka.common.message.ListOffsetsRequestData;
import org.apache.kafka.common.message.ListOffsetsRequestData.ListOffsetsPartition;
import org.apache.kafka.common.message.ListOffsetsRequestData.ListOffsetsTopic;
import org.apache.kafka.common.message.ListOffsetsResponseData;
import org.apache.kafka.common.message.ListOffsetsResponseData.ListOffsetsPartitionResponse;
import org.apache.kafka.common.message.ListOffsetsResponseData.ListOffsetsTopicResponse;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData;
import org.apache.kafka.common.message.OffsetForLeaderEpochRequestData.OffsetForLeaderPartition;
import org.apache.kafka.common.message.OffsetForLeaderEpochResponseData;
import org.apache.kafka.common.message.OffsetForLeaderEpochResponseData.EpochEndOffset;
import org.apache.kafka.common.message.OffsetForLeaderEpochResponseData.OffsetForLeaderTopicResult;
import org.apache.kafka.common.message.OffsetForLeaderEpochResponseData.OffsetForLeaderTopicResultCollection;
import org.apache.kafka.common.protocol.Errors;

/** ListOffsets, OffsetForLeaderEpoch and DeleteRecords: where a partition's log begins and ends. */
public final class OffsetsApi {
    private static final long LATEST = -1;
    private static final long EARLIEST = -2;
    private static final int FIRST_LIST_WITH_EPOCH = 4;

    private final Broker broker;

    public OffsetsApi(Broker broker) {
        this.broker = broker;
    }

    public Promise<ListOffsetsResponseData> list(ListOffsetsRequestData request, RequestContext caller) {
        return Parts.each(
                        Parts.distinct(request.topics(), ListOffsetsTopic::name),
                        topic -> Parts.each(
                                        Parts.distinct(topic.partitions(), ListOffsetsPartition::partitionIndex),
                                        asked -> list(topic.name(), asked, caller.rights())
                                                .map(found -> caller.version() < FIRST_LIST_WITH_EPOCH
                                                        ? found.setLeaderEpoch(-1)
                                                        : found))
                                .map(new ListOffsetsTopicResponse().setName(topic.name())::setPartitions))
                .map(new ListOffsetsResponseData()::setTopics);
    }

    private Promise<ListOffsetsPartitionResponse> list(String topic, ListOffsetsPartition asked, Rights rights) {
        ListOffsetsPartitionResponse result =
                new ListOffsetsPartitionResponse().setPartitionIndex(asked.partitionIndex());
        return Parts.orElse(
                () -> LedPartitions.findConfirmed(
                                broker, rights::topicInSight, topic, asked.partitionIndex(), asked.currentLeaderEpoch())
                        .then(leader -> {
                            if (asked.timestamp() == LATEST || asked.timestamp() == EARLIEST) {
                                long offset =
                                        asked.timestamp() == LATEST ? leader.commitOffset() : leader.startOffset();
                                return Promise.of(
                                        result.setOffset(offset).setLeaderEpoch((int) leader.epochOf(offset)));
                            }
                            if (asked.timestamp() < 0) {
                                throw new Refusal(Errors.UNSUPPORTED_VERSION, "");
                            }
                            return leader.firstAtOrAfter(asked.timestamp())
                                    .map(found -> found.map(first -> result.setOffset(first.offset())
                                                    .setTimestamp(first.timestampMillis())
                                                    .setLeaderEpoch((int) leader.epochOf(first.offset())))
                                            .orElse(result));
                        }),
                failure -> result.setErrorCode(Refusal.of(failure).code()));
    }

    public Promise<OffsetForLeaderEpochResponseData> endsOfEpochs(
            OffsetForLeaderEpochRequestData request, Rights rights) {
        return Parts.each(
                        request.topics(),
                        topic -> Parts.each(topic.partitions(), asked -> endOfEpoch(topic.topic(), asked, rights))
                                .map(new OffsetForLeaderTopicResult().setTopic(topic.topic())::setPartitions))
                .map(topics -> new OffsetForLeaderEpochResponseData()
                        .setTopics(new OffsetForLeaderTopicResultCollection(topics.iterator())));
    }

    private Promise<EpochEndOffset> endOfEpoch(String topic, OffsetForLeaderPartition asked, Rights rights) {
        EpochEndOffset result = new EpochEndOffset().setPartition(asked.partition());
        return Parts.orElse(
                () -> LedPartitions.findConfirmed(
                                broker, rights::topicInSight, topic, asked.partition(), asked.currentLeaderEpoch())
                        .map(leader -> {
                            if (asked.leaderEpoch() < 0 || asked.leaderEpoch() > leader.epoch()) {
                                return result;
                            }
                            long end = leader.endOf(asked.leaderEpoch());
                            boolean isAsAsked = end == 0 || asked.leaderEpoch() == leader.epoch();
                            return result.setEndOffset(end)
                                    .setLeaderEpoch(isAsAsked ? asked.leaderEpoch() : (int) leader.epochOf(end - 1));
                        }),
                failure -> result.setErrorCode(Refusal.of(failure).code()));
    }

    public Promise<DeleteRecordsResponseData> deleteRecords(DeleteRecordsRequestData request, Rights rights) {
        return Parts.each(
                        Parts.distinct(request.topics(), DeleteRecordsTopic::name),
                        topic -> Parts.each(
                                        Parts.distinct(topic.partitions(), DeleteRecordsPartition::partitionIndex),
                                        asked -> deleteRecords(topic.name(), asked, rights))
                                .map(results -> new DeleteRecordsTopicResult()
                                        .setName(topic.name())
                                        .setPartitions(new DeleteRecordsPartitionResultCollection(results.iterator()))))
                .map(topics -> new DeleteRecordsResponseData()
                        .setTopics(new DeleteRecordsTopicResultCollection(topics.iterator())));
    }

    private Promise<DeleteRecordsPartitionResult> deleteRecords(
            String topic, DeleteRecordsPartition asked, Rights rights) {
        DeleteRecordsPartitionResult result =
                new DeleteRecordsPartitionResult().setPartitionIndex(asked.partitionIndex());
        return Parts.orElse(
                () -> LedPartitions.findConfirmed(
                                broker, name -> rights.topic(ADMIN, name), topic, asked.partitionIndex(), -1)
                        .then(leader -> leader.deleteBefore(
                                        asked.offset() == LATEST ? leader.commitOffset() : asked.offset())
                                .map(_ -> result.setLowWatermark(leader.startOffset()))),
                failure -> result.setLowWatermark(-1)
                        .setErrorCode(Refusal.of(failure).code()));
    }
}
