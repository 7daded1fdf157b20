package dev.sq.internal.kafka.data;

import static dev.sq.internal.access.Right.WRITE;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.ClientSession;
import dev.sq.internal.kafka.wire.DecodedRequest;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.proto.v1.AckMode;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.function.Supplier;
import org.apache.kafka.common.message.InitProducerIdRequestData;
import org.apache.kafka.common.message.InitProducerIdResponseData;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.ProduceRequestData.PartitionProduceData;
import org.apache.kafka.common.message.ProduceRequestData.TopicProduceData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.message.ProduceResponseData.PartitionProduceResponse;
import org.apache.kafka.common.message.ProduceResponseData.TopicProduceResponse;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.MemoryRecords;

/** Produce and InitProducerId. */
public final class ProduceApi {
    private static final int PRODUCER_ID_BITS = Long.SIZE - 1 - Short.SIZE;

    private final Broker broker;
    private final Io io;
    private final ExpansionBuffers buffers;

    public ProduceApi(Broker broker, ExpansionBuffers buffers) {
        this.buffers = buffers;
        this.broker = broker;
        io = broker.io();
    }

    /** Ids are drawn at random, so that giving one out needs no agreement and no disk. */
    public Promise<InitProducerIdResponseData> initProducer(InitProducerIdRequestData request, Rights rights) {
        InitProducerIdResponseData response = new InitProducerIdResponseData();
        try {
            rights.anyTopicToWrite();
        } catch (Refusal refused) {
            return Promise.of(response.setErrorCode(refused.code()).setProducerEpoch((short) BatchLayout.NONE));
        }
        return Promise.of(
                request.transactionalId() == null
                        ? response.setProducerId(io.random().nextLong(1L << PRODUCER_ID_BITS))
                        : response.setErrorCode(Refusal.noTransactions().code())
                                .setProducerEpoch((short) BatchLayout.NONE));
    }

    /** Validates the batches here, so that the event loop only has to append them. */
    public DecodedRequest decode(ProduceRequestData request, RequestContext caller) {
        Decompressor decompressor = buffers.take(broker.settings().maxBatchBytes());
        try {
            long nowMillis = io.clock().wallMillis();
            return decode(
                    request, caller, new BatchIntake(broker.settings(), decompressor, caller.version(), nowMillis));
        } finally {
            buffers.giveBack(decompressor);
        }
    }

    private DecodedRequest decode(ProduceRequestData request, RequestContext caller, BatchIntake intake) {
        ProduceResponseData response = new ProduceResponseData();
        List<Supplier<Promise<Done>>> writes = new ArrayList<>();
        for (TopicProduceData topic : request.topicData()) {
            TopicProduceResponse results = new TopicProduceResponse().setName(topic.name());
            response.responses().add(results);
            for (PartitionProduceData part : topic.partitionData()) {
                PartitionProduceResponse result =
                        new PartitionProduceResponse().setIndex(part.index()).setBaseOffset(-1);
                results.partitionResponses().add(result);
                try {
                    caller.rights().topic(WRITE, topic.name());
                    Publication publication = new Publication(
                            topic.name(),
                            OptionalInt.of(part.index()),
                            ackMode(request),
                            intake.take(
                                    part.records() instanceof MemoryRecords records
                                            ? records.buffer()
                                            : ByteBuffer.allocate(0),
                                    broker.formatFor(topic.name())));
                    writes.add(() -> write(publication, result, caller.client()));
                } catch (Refusal | RequestException refused) {
                    refuse(result, refused);
                }
            }
        }
        boolean isAnswered = request.acks() != 0;
        return new DecodedRequest(
                intake.keptBytes(),
                () -> Parts.each(writes, Supplier::get).map(_ -> isAnswered ? () -> response : silence(response)));
    }

    /** With acks=0 the write is still waited for, so that a full pipeline holds the client back in place of losing its records. */
    private static AckMode ackMode(ProduceRequestData request) throws Refusal {
        if (request.transactionalId() != null) {
            throw Refusal.noTransactions();
        }
        return switch (request.acks()) {
            case -1 -> AckMode.ACK_MODE_ALL;
            case 0, 1 -> AckMode.ACK_MODE_LOCAL;
            default -> throw new Refusal(Errors.INVALID_REQUIRED_ACKS, "acks is 0, 1 or -1, not " + request.acks());
        };
    }

    /** A client that takes no answers can only learn of a failure from a closed connection. */
    private static DecodedRequest.Reply silence(ProduceResponseData response) throws IOException {
        for (TopicProduceResponse topic : response.responses()) {
            for (PartitionProduceResponse result : topic.partitionResponses()) {
                if (result.errorCode() != 0) {
                    throw new IOException("records sent with acks=0 are lost: " + result.errorMessage());
                }
            }
        }
        return () -> null;
    }

    private Promise<Done> write(Publication publication, PartitionProduceResponse result, ClientSession client) {
        ProducerStamp producer = publication.batch().producer();
        String place = publication.topic() + "/" + result.index();
        if (producer != null
                && Protocol.isTopicName(publication.topic())
                && client.unconfirmed().add(place, producer, io.clock().monotonicMillis())) {
            publication.batch().allowSequenceStart();
        }
        return Parts.orElse(
                () -> broker.publisher().publishHere(publication).map(appended -> {
                    result.setBaseOffset(appended.firstOffset()).setLogStartOffset(appended.logStartOffset());
                    if (producer != null) {
                        client.unconfirmed().written(place, producer);
                    }
                    return Done.DONE;
                }),
                failure -> refuse(result, failure));
    }

    private static Done refuse(PartitionProduceResponse result, Exception cause) {
        Refusal refusal = Refusal.of(cause);
        result.setErrorCode(refusal.code()).setErrorMessage(refusal.text());
        return Done.DONE;
    }
}
