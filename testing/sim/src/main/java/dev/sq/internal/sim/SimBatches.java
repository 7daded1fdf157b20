package dev.sq.internal.sim;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.TopicSettings;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Builds the batches that clients send. */
final class SimBatches {
    private static final List<Codec> CODECS = List.of(Codec.values());

    private SimBatches() {}

    /**
     * Builds a batch as a gateway of {@code node} would, in the format that the node knows the topic to have. So a node that is
     * behind sends the old format, and a retry may have another than the first try. A node that does not know the topic
     * yet is told its format, so that a topic which never switches has only one.
     */
    static RecordBatch at(
            Simulation simulation,
            SimNode node,
            PartitionId partition,
            List<String> values,
            @Nullable ProducerStamp producer) {
        SimWorld world = simulation.world();
        SegmentFormat format = node.broker()
                .filter(broker ->
                        broker.cluster().current().partition(partition).isPresent())
                .map(broker -> broker.formatFor(partition.topic()))
                .or(() -> simulation.metadata().topic(partition.topic()).map(TopicSettings::formatOf))
                .orElse(SegmentFormat.V1);
        RecordBatch.Builder batch = RecordBatch.builder(format, 0);
        values.forEach(value -> batch.add(world.wallMillis(), null, UTF_8.encode(value), List.of()));
        return batch.build(producer, CODECS.get(world.random().nextInt(CODECS.size())));
    }
}
