package dev.sq.internal.pipeline;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import dev.sq.leader.Candidate;
import dev.sq.leader.Term;
import dev.sq.leases.RegistryLeaseStore;
import dev.sq.proto.v1.Message;
import dev.sq.testkit.EmbeddedSq;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Workers that overlap, in the orders that real processes reach only by chance. It is here because it needs a node. */
class JournalTest {
    private static final TopicPartition OUT = new TopicPartition("out", 0);
    private static final int LANE = Layout.laneOf(0);

    @RegisterExtension
    final EmbeddedSq sq = new EmbeddedSq().with("SQ_ROLES", "broker");

    private Cluster cluster;
    private Pipelines pipelines;
    private PipelineDefinition pipeline;

    @BeforeEach
    void declare() {
        cluster = Cluster.connect(sq.address(), Credentials.none(), Duration.ofMinutes(1), Duration.ofMinutes(1));
        cluster.admin().createTopic("in", 1);
        cluster.admin().createTopic("out", 1);
        pipelines = new Pipelines(cluster);
        Scripts scripts = new Scripts("t.rhai", Map.of("t.rhai", "fn transform(msg) { msg }"));
        pipelines.declare(
                PipelineDefinition.newBuilder()
                        .setName("p")
                        .setTo("out")
                        .setTransform(TransformDefinition.newBuilder()
                                .setFrom("in")
                                .setScript("t.rhai")
                                .putAllFiles(scripts.hashes()))
                        .build(),
                scripts.texts().values());
        pipeline = pipelines.get("p");
    }

    @AfterEach
    void disconnect() {
        cluster.close();
    }

    private Journal open(PipelineDefinition version) {
        Journal journal = Journal.open(new ClusterTopics(cluster), version, LANE);
        journal.redeliver();
        return journal;
    }

    private static void commit(Journal journal, String value) {
        journal.commit(
                journal.last().toBuilder(),
                Map.of(
                        OUT,
                        List.of(Message.newBuilder()
                                .setValue(ByteString.copyFromUtf8(value))
                                .build())));
    }

    private List<String> output() {
        return cluster
                .partitions()
                .read(OUT, 0, (int) cluster.describe(OUT).orElseThrow().getLatestOffset())
                .stream()
                .map(each -> each.getValue().toStringUtf8())
                .toList();
    }

    @Test
    void aWorkerThatWakesAfterItsSuccessorHasWrittenIsRefused() {
        Journal paused = open(pipeline);
        commit(paused, "first");
        commit(open(pipeline), "successor");

        assertThatThrownBy(() -> commit(paused, "late")).isInstanceOf(Journal.Overtaken.class);
        assertThat(output()).containsExactly("first", "successor");
    }

    @Test
    void aWorkerThatWakesFirstWinsAndItsSuccessorGoesOnFromThere() {
        Journal paused = open(pipeline);
        Journal successor = open(pipeline);
        commit(paused, "woken");

        assertThatThrownBy(() -> commit(successor, "same input")).isInstanceOf(Journal.Overtaken.class);
        commit(open(pipeline), "next");
        assertThat(output()).containsExactly("woken", "next");
    }

    @Test
    void moreLanesMayWaitThanOneConnectionCarries() {
        TopicPartition in = new TopicPartition("in", 0);
        try (WatchConnections connections = new WatchConnections(cluster)) {
            Topics topics = new ClusterTopics(cluster, connections);
            List<Topics.Watch> watches = Stream.generate(() -> topics.watch(in, Topics.ANY_ID, 0))
                    .limit(1100)
                    .toList();
            assertThat(watches).allMatch(watch -> watch.awaitLatestOffset(Duration.ZERO) == 0);

            commit(open(pipeline), "written meanwhile");

            assertThat(output()).containsExactly("written meanwhile");
        }
    }

    @Test
    void anEarlierVersionCannotFollowALaterOne() {
        commit(open(pipeline.toBuilder().setVersion(2).build()), "new");

        assertThatThrownBy(() -> open(pipeline)).isInstanceOf(Journal.Overtaken.class);
    }

    @Test
    void aLaneWaitsForRoomAndLeavesNothingToDeliverWhenItStops() throws Exception {
        Capacity capacity = new Capacity(new Semaphore(0), new ByteBudget("pipelines", 1 << 25), Duration.ofMinutes(1));
        Resources resources = new Resources(
                new ClusterTopics(cluster),
                capacity,
                new ScriptRunner(
                        Runnable::run,
                        transform -> Scripts.load(cluster.registry(), transform),
                        PoisonGuard.inMemory(),
                        HeapShares.ofThisProcess()),
                new RegistryBoard(cluster.registry(), "worker"),
                _ -> false,
                System::nanoTime);
        try (Candidate worker =
                        Candidate.join(new RegistryLeaseStore(cluster.registry(), Duration.ofMinutes(1)), "worker");
                Workers running = Workers.unlimited();
                Producer producer = Producer.connect(sq.address())) {
            Term term = await().until(worker::term, Optional::isPresent).orElseThrow();
            running.add(token -> new Lane(resources, pipeline, LANE, term::isCurrent, token).run());
            await().until(() -> pipelines.status(pipeline).getFirst().problem().contains("no room"));
            capacity.lanes().release();
            while (cluster.describe(OUT).orElseThrow().getLatestOffset() == 0) {
                producer.send(ProducerMessage.of("in", "busy"));
            }
        }
        Pipelines.LaneStatus stopped = pipelines.status(pipeline).getFirst();
        assertThat(stopped.progress().getOutboxPieces()).isZero();
        assertThat(stopped.problem()).isEmpty();
    }
}
