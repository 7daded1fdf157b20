package dev.sq.internal.sim;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.broker.Publication;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.PublishResponse;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;

class KeyedPublishTest extends SimulatedTest {
    private static final int PARTITIONS = 3;

    private record Message(int partition, String value) {}

    private final List<Message> sent = new ArrayList<>();

    /** Large batches are split by jobs, which end in any order, and small ones at once. */
    @Seeded
    void batchesOfAnySizeKeepTheirOrderInEachPartition(long seed) throws Exception {
        start(seed, Setup.of(1), CreateTopicRequest.newBuilder().setPartitions(PARTITIONS));
        List<Publication> publications = new ArrayList<>();
        for (int batch = 0; batch < 12; batch++) {
            publications.add(keyed(world.chance(0.5) ? 40 : 2));
        }

        List<PublishResponse> answers = world.await(leader().call(broker -> {
            List<Promise<PublishResponse>> each = new ArrayList<>();
            for (Publication publication : publications) {
                each.add(broker.publisher().publish(publication));
            }
            return Promise.all(each);
        }));

        long[] nextOffsets = new long[PARTITIONS];
        int answered = 0;
        for (OffsetRun run :
                answers.stream().flatMap(each -> each.getRunsList().stream()).toList()) {
            for (int i = 0; i < run.getCount(); i++) {
                Message message = sent.get(answered++);
                long offset = nextOffsets[message.partition()]++;
                assertThat(run.getPartition()).isEqualTo(message.partition());
                assertThat(run.getFirstOffset() + i).isEqualTo(offset);
                historyOf(message).acknowledged(offset, message.value());
            }
        }
        assertThat(answered).isEqualTo(sent.size());
    }

    private Publication keyed(int count) {
        RecordBatch.Builder batch = RecordBatch.builder(world.chance(0.5) ? SegmentFormat.V1 : SegmentFormat.V2, 0);
        for (int i = 0; i < count; i++) {
            ByteBuffer key = UTF_8.encode("key " + world.random().nextInt(10));
            Message message = new Message(KeyPartitioner.partition(key, PARTITIONS), "value " + sent.size());
            sent.add(message);
            historyOf(message).sent(message.value());
            batch.add(0, key, UTF_8.encode(message.value()), List.of());
        }
        return new Publication("events", OptionalInt.empty(), AckMode.ACK_MODE_ALL, batch.build(null));
    }

    private History historyOf(Message message) {
        return simulation.history(simulation.partitions().get(message.partition()));
    }
}
