package dev.sq.internal.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.wire.JournalEntry;
import dev.sq.internal.wire.NatsSourceDefinition;
import dev.sq.internal.wire.PipelineDefinition;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.TopicInfo;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The pipelines of a cluster: declaring them, steering them, and seeing how they do. */
public final class Pipelines {
    /**
     * How one lane is doing.
     *
     * @param partition absent for the replays, and for a source
     * @param lag absent if it is not known
     * @param problem why it is stuck, or empty
     */
    public record LaneStatus(
            OptionalInt partition, Optional<String> worker, JournalEntry progress, OptionalLong lag, String problem) {}

    private final Cluster cluster;
    private final Registry registry;

    public Pipelines(Cluster cluster) {
        this.cluster = cluster;
        this.registry = cluster.registry();
    }

    /** By name. */
    public SortedMap<String, PipelineDefinition> list() {
        SortedMap<String, PipelineDefinition> all = new TreeMap<>();
        registry.list(Layout.DEFINITIONS).stream()
                .map(entry -> Layout.definition(entry.getValue()))
                .forEach(each -> all.put(each.getName(), each));
        return all;
    }

    public PipelineDefinition get(String name) {
        return Layout.definition(entry(name).getValue());
    }

    /** What {@code sq.yaml} says of a pipeline, without what the cluster has added. */
    public static PipelineDefinition declared(PipelineDefinition pipeline) {
        return pipeline.toBuilder()
                .clearFormatVersion()
                .clearId()
                .clearVersion()
                .clearPaused()
                .clearReplayBefore()
                .clearReplayTopicId()
                .build();
    }

    public static String kindOf(PipelineDefinition pipeline) {
        return pipeline.hasTransform() ? "transform" : "source";
    }

    /** Without any password. */
    public static String inputOf(PipelineDefinition pipeline) {
        NatsSourceDefinition nats = pipeline.getNatsSource();
        return pipeline.hasTransform()
                ? pipeline.getTransform().getFrom()
                : nats.getUrl().replaceAll("//[^/]*@", "//") + "/" + nats.getStream() + "/" + nats.getSubject();
    }

    /** Reads a transform's script and modules from the registry. */
    public Scripts scriptsOf(PipelineDefinition pipeline) {
        return Scripts.load(registry, pipeline.getTransform());
    }

    /** Creates or changes a pipeline. Its texts go in first, so that a worker never sees a version without them. */
    public void declare(PipelineDefinition declared, Collection<String> texts) {
        for (String text : texts) {
            registry.compareAndSet(Layout.SCRIPTS + Scripts.hash(text), Registry.ABSENT, text.getBytes(UTF_8));
        }
        String key = Layout.DEFINITIONS + declared.getName();
        if (registry.get(key).isPresent()) {
            change(
                    declared.getName(),
                    old -> old.toBuilder()
                            .clearKind()
                            .mergeFrom(declared)
                            .setVersion(old.getVersion() + 1)
                            .build());
            return;
        }
        PipelineDefinition created = declared.toBuilder()
                .setFormatVersion(Layout.FORMAT_VERSION)
                .setId(new SecureRandom().nextLong())
                .setVersion(1)
                .build();
        createJournal(created);
        if (registry.compareAndSet(key, Registry.ABSENT, created.toByteArray()).isEmpty()) {
            throw new PipelineException("someone else has just created the pipeline " + declared.getName());
        }
    }

    /** Its dead letters stay. Its journal goes with the next {@link #tidy}. */
    public void delete(String name) {
        registry.delete(Layout.DEFINITIONS + name);
    }

    /** Deletes the scripts, journals and problems that no pipeline has. Nothing may be declared meanwhile. */
    public void tidy() {
        Collection<PipelineDefinition> all = list().values();
        Set<String> scripts = all.stream()
                .flatMap(each -> each.getTransform().getFilesMap().values().stream())
                .map(hash -> Layout.SCRIPTS + hash)
                .collect(Collectors.toSet());
        registry.list(Layout.SCRIPTS).stream()
                .map(RegistryEntry::getKey)
                .filter(key -> !scripts.contains(key))
                .forEach(registry::delete);
        registry.list(Layout.PROBLEMS).stream()
                .map(RegistryEntry::getKey)
                .filter(key -> all.stream().noneMatch(each -> key.startsWith(Layout.problems(each))))
                .forEach(registry::delete);
        Set<String> journals = all.stream().map(Layout::journal).collect(Collectors.toSet());
        cluster.topics().keySet().stream()
                .filter(topic -> topic.startsWith(Layout.JOURNALS) && !journals.contains(topic))
                .forEach(cluster.admin()::deleteTopic);
    }

    public void setPaused(String name, boolean paused) {
        change(name, old -> old.toBuilder().setPaused(paused).build());
    }

    /** Has every dead letter that is there now, and has not been tried again, run through the present script. */
    public void replay(String name) {
        PipelineDefinition pipeline = get(name);
        if (!pipeline.hasTransform()) {
            throw new PipelineException(name + " is a source, and only transforms have dead letters");
        }
        String topic = pipeline.getTransform().getDeadLetters();
        String topicId = cluster.partitions().resolve(topic, false).getTopicId();
        TopicPartition letters = new TopicPartition(topic, DeadLetter.PARTITION);
        long end = cluster.describe(letters)
                .orElseThrow(() -> PipelineException.noLeader(letters))
                .getLatestOffset();
        change(
                name,
                old -> old.toBuilder()
                        .setReplayTopicId(topicId)
                        .setReplayBefore(end)
                        .build());
    }

    public List<LaneStatus> status(PipelineDefinition pipeline) {
        Map<String, TopicInfo> topics = cluster.topics();
        List<String> workers = registry.list(Layout.WORKERS).stream()
                .map(entry -> entry.getKey().substring(Layout.WORKERS.length()))
                .sorted()
                .toList();
        Map<String, String> problems = new HashMap<>();
        registry.list(Layout.problems(pipeline))
                .forEach(entry -> problems.put(entry.getKey(), entry.getValue().toStringUtf8()));
        List<PartitionInfo> journal = partitionsOf(Layout.journal(pipeline), topics);
        TopicInfo source = topics.get(pipeline.getTransform().getFrom());
        List<PartitionInfo> inputs = partitionsOf(pipeline.getTransform().getFrom(), topics);
        List<LaneStatus> lanes = new ArrayList<>();
        for (int lane : Assignment.lanes(pipeline, topics)) {
            boolean isKnown = lane >= journal.size() || journal.get(lane).getLatestOffset() >= 0;
            JournalEntry progress = lane < journal.size() && isKnown
                    ? Journal.lastEntry(cluster, new TopicPartition(Layout.journal(pipeline), lane), journal.get(lane))
                    : JournalEntry.getDefaultInstance();
            OptionalLong lag = !isKnown
                    ? OptionalLong.empty()
                    : !pipeline.hasTransform()
                            ? OptionalLong.of(progress.getSourceBacklog())
                            : lane == Layout.FIRST_LANE
                                    ? OptionalLong.of(Math.max(0, pipeline.getReplayBefore() - progress.getPosition()))
                                    : source == null || lane > inputs.size()
                                            ? OptionalLong.empty()
                                            : lag(inputs.get(lane - 1), source, progress);
            lanes.add(new LaneStatus(
                    lane == Layout.FIRST_LANE ? OptionalInt.empty() : OptionalInt.of(lane - 1),
                    Assignment.workerOf(pipeline, lane, workers),
                    progress,
                    lag,
                    isKnown
                            ? problems.getOrDefault(Layout.problems(pipeline) + lane, "")
                            : "its journal has no leader"));
        }
        return lanes;
    }

    public static String stateOf(PipelineDefinition pipeline, List<LaneStatus> lanes) {
        if (pipeline.getPaused()) {
            return "paused";
        }
        return lanes.stream().anyMatch(lane -> lane.worker().isEmpty())
                ? "no worker"
                : lanes.stream().allMatch(lane -> lane.problem().isEmpty()) ? "running" : "held up";
    }

    /** Null unless that of every lane is known. */
    public static @Nullable Long lagOf(List<LaneStatus> lanes) {
        return lanes.stream().allMatch(lane -> lane.lag().isPresent())
                ? lanes.stream().mapToLong(lane -> lane.lag().getAsLong()).sum()
                : null;
    }

    /** Those that have not been tried again. */
    public static long deadLettersOf(PipelineDefinition pipeline, List<LaneStatus> lanes) {
        return lanes.stream()
                .mapToLong(lane -> lane.progress().getDeadLetters()
                        - (pipeline.hasTransform() && lane.partition().isEmpty()
                                ? lane.progress().getRead()
                                : 0))
                .sum();
    }

    private static OptionalLong lag(PartitionInfo input, TopicInfo source, JournalEntry progress) {
        long position = Math.max(
                input.getEarliestOffset(), progress.getSourceId().equals(source.getId()) ? progress.getPosition() : 0);
        return input.getLatestOffset() < 0
                ? OptionalLong.empty()
                : OptionalLong.of(Math.max(0, input.getLatestOffset() - position));
    }

    private List<PartitionInfo> partitionsOf(String topic, Map<String, TopicInfo> topics) {
        return topics.containsKey(topic) ? cluster.admin().describeTopic(topic).getPartitionsList() : List.of();
    }

    /** It keeps more than the largest entry, so that retention never takes the last one. */
    private void createJournal(PipelineDefinition pipeline) {
        int lanes = Assignment.lanes(pipeline, cluster.topics()).getLast() + 1;
        long largestEntry =
                cluster.partitions().resolve(pipeline.getTo(), false).getMaxBatchBytes();
        cluster.admin()
                .createTopic(CreateTopicRequest.newBuilder()
                        .setName(Layout.journal(pipeline))
                        .setPartitions(lanes)
                        .setRetentionMs(0)
                        .setRetentionBytes(2 * largestEntry)
                        .build());
    }

    private void change(String name, UnaryOperator<PipelineDefinition> change) {
        RegistryEntry entry;
        do {
            entry = entry(name);
        } while (registry.compareAndSet(
                        entry.getKey(),
                        entry.getRevision(),
                        change.apply(Layout.definition(entry.getValue())).toByteArray())
                .isEmpty());
    }

    private RegistryEntry entry(String name) {
        return registry.get(Layout.DEFINITIONS + name)
                .orElseThrow(() -> new PipelineException("there is no pipeline " + name + "; see sq pipeline list"));
    }
}
