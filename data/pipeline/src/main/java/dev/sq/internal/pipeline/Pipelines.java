package dev.sq.internal.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.NatsSourceDefinition;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.TopicInfo;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Collection;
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
            OptionalInt partition, Optional<String> worker, JournalEntry progress, OptionalLong lag, String problem) {
        /** The kind of thing that holds it up, if anything does. */
        public Optional<Cause> cause() {
            if (problem.startsWith(Problem.JOURNAL) || problem.startsWith(UNREADABLE)) {
                return Optional.of(Cause.STATE);
            } else if (worker.isEmpty()) {
                return Optional.of(Cause.NO_WORKER);
            }
            return problem.isEmpty()
                    ? Optional.empty()
                    : Optional.of(problem.startsWith(Problem.MEMORY) ? Cause.MEMORY : Cause.FAILURE);
        }
    }

    /** Why a lane is held up, in few enough kinds for the label of a metric. */
    public enum Cause {
        NO_WORKER,
        MEMORY,
        /** Its definition or its journal cannot be used. */
        STATE,
        FAILURE
    }

    private static final String UNREADABLE = "its definition cannot be read: ";

    private final Cluster cluster;
    private final Registry registry;

    public Pipelines(Cluster cluster) {
        this.cluster = cluster;
        this.registry = cluster.registry();
    }

    /** By name. One that cannot be read has only its name, and its status says why. */
    public SortedMap<String, PipelineDefinition> list() {
        SortedMap<String, PipelineDefinition> all = new TreeMap<>();
        registry.list(Layout.DEFINITIONS).stream()
                .map(Pipelines::definitionOrName)
                .forEach(each -> all.put(each.getName(), each));
        return all;
    }

    /** One that cannot be read has only its name. */
    public PipelineDefinition get(String name) {
        return definitionOrName(entry(name));
    }

    private static PipelineDefinition definitionOrName(RegistryEntry entry) {
        try {
            return Layout.definition(entry.getValue());
        } catch (PipelineException unreadable) {
            return PipelineDefinition.newBuilder()
                    .setName(entry.getKey().substring(Layout.DEFINITIONS.length()))
                    .build();
        }
    }

    private static boolean isReadable(PipelineDefinition pipeline) {
        return pipeline.getKindCase() != PipelineDefinition.KindCase.KIND_NOT_SET;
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
        return pipeline.hasTransform() ? "transform" : isReadable(pipeline) ? "source" : "pipeline";
    }

    /** Without any password. */
    public static String inputOf(PipelineDefinition pipeline) {
        NatsSourceDefinition nats = pipeline.getNatsSource();
        return !pipeline.hasNatsSource()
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
        if (!all.stream().allMatch(Pipelines::isReadable)) {
            // Any of these may belong to the one that cannot be read.
            return;
        }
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
        PipelineDefinition pipeline = Layout.definition(entry(name).getValue());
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

    /** What is wrong with this pipeline's own state is a problem in the answer. It throws only if the cluster fails. */
    public List<LaneStatus> status(PipelineDefinition pipeline) {
        if (!isReadable(pipeline)) {
            return List.of(new LaneStatus(
                    OptionalInt.empty(),
                    Optional.empty(),
                    JournalEntry.getDefaultInstance(),
                    OptionalLong.empty(),
                    UNREADABLE + "it is damaged, or from a later version of SQ"));
        }
        Map<String, TopicInfo> topics = cluster.topics();
        List<String> workers = registry.list(Layout.WORKERS).stream()
                .map(entry -> entry.getKey().substring(Layout.WORKERS.length()))
                .sorted()
                .toList();
        Map<String, String> problems = RegistryBoard.read(registry, Layout.problems(pipeline));
        List<PartitionInfo> journal = partitionsOf(Layout.journal(pipeline), topics);
        TopicInfo source = topics.get(pipeline.getTransform().getFrom());
        List<PartitionInfo> inputs = partitionsOf(pipeline.getTransform().getFrom(), topics);
        List<LaneStatus> lanes = new ArrayList<>();
        for (int lane : Assignment.lanes(pipeline, topics)) {
            JournalEntry progress = JournalEntry.getDefaultInstance();
            String problem = problems.getOrDefault(Layout.problems(pipeline) + lane, "");
            boolean isKnown = false;
            try {
                progress = progressOf(pipeline, lane, journal);
                isKnown = true;
            } catch (PipelineException | SqException unreadable) {
                String reason = String.valueOf(unreadable.getMessage());
                problem = reason.startsWith(Problem.JOURNAL) ? reason : Problem.JOURNAL + " cannot be read: " + reason;
            }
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
                    problem));
        }
        return lanes;
    }

    private JournalEntry progressOf(PipelineDefinition pipeline, int lane, List<PartitionInfo> journal) {
        if (journal.isEmpty()) {
            throw new PipelineException(Problem.JOURNAL + " has been deleted; prune the pipeline and apply it again");
        } else if (lane >= journal.size()) {
            return JournalEntry.getDefaultInstance();
        } else if (journal.get(lane).getLatestOffset() < 0) {
            throw new PipelineException(Problem.JOURNAL + " has no leader");
        }
        return Journal.lastEntry(
                new ClusterTopics(cluster), new TopicPartition(Layout.journal(pipeline), lane), journal.get(lane));
    }

    public static String stateOf(PipelineDefinition pipeline, List<LaneStatus> lanes) {
        if (pipeline.getPaused()) {
            return "paused";
        }
        return isReadable(pipeline)
                        && lanes.stream().anyMatch(lane -> lane.worker().isEmpty())
                ? "no worker"
                : lanes.stream().allMatch(lane -> lane.problem().isEmpty()) ? "running" : "held up";
    }

    /** Null unless that of every lane is known. */
    public static @Nullable Long lagOf(List<LaneStatus> lanes) {
        return lanes.stream().allMatch(lane -> lane.lag().isPresent())
                ? lanes.stream().mapToLong(lane -> lane.lag().getAsLong()).sum()
                : null;
    }

    /** Those that have not been tried again. A replay may also have met letters that no lane of this pipeline wrote. */
    public static long deadLettersOf(PipelineDefinition pipeline, List<LaneStatus> lanes) {
        long waiting = lanes.stream()
                .mapToLong(lane -> lane.progress().getDeadLetters()
                        - (pipeline.hasTransform() && lane.partition().isEmpty()
                                ? lane.progress().getRead()
                                : 0))
                .sum();
        return Math.max(0, waiting);
    }

    private static OptionalLong lag(PartitionInfo input, TopicInfo source, JournalEntry progress) {
        long position = Math.max(
                input.getEarliestOffset(), progress.getSourceId().equals(source.getId()) ? progress.getPosition() : 0);
        return input.getLatestOffset() < 0
                ? OptionalLong.empty()
                : OptionalLong.of(Math.max(0, input.getLatestOffset() - position));
    }

    private List<PartitionInfo> partitionsOf(String topic, Map<String, TopicInfo> topics) {
        try {
            return topics.containsKey(topic)
                    ? cluster.admin().describeTopic(topic).getPartitionsList()
                    : List.of();
        } catch (SqException failure) {
            if (failure.reason() != ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND) {
                throw failure;
            }
            return List.of();
        }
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
