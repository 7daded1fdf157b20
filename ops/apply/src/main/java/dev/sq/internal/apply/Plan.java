package dev.sq.internal.apply;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.pipeline.Pipelines;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import dev.sq.internal.protocol.Units;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.LongFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The changes that make a cluster match a manifest, in the order in which they are safe. Making the plan changes nothing. */
public final class Plan {
    /** By name, the id of each topic that a manifest has declared. Only these are ever pruned. */
    private static final String DECLARED_TOPICS = "_sq/apply/topics/";

    /** A change, and the line that shows it. */
    public record Change(String description, Runnable action) {}

    private final Cluster cluster;
    private final Pipelines pipelines;
    private final Manifest manifest;
    private final Map<String, TopicInfo> existing;
    private final Set<String> planned = new HashSet<>();
    private final List<Change> changes = new ArrayList<>();
    private final List<String> leftovers = new ArrayList<>();

    public Plan(Cluster cluster, Manifest manifest, boolean prune) {
        this.cluster = cluster;
        this.pipelines = new Pipelines(cluster);
        this.manifest = manifest;
        this.existing = cluster.topics();
        SortedMap<String, PipelineDefinition> running = pipelines.list();
        manifest.topics.forEach(this::planTopic);
        manifest.pipelines.forEach(this::planDeadLetters);
        for (Manifest.Pipeline pipeline : manifest.pipelines) {
            planPipeline(pipeline, running.remove(pipeline.definition().getName()));
        }
        running.values()
                .forEach(gone -> planRemoval(
                        Pipelines.kindOf(gone) + " " + gone.getName(), prune, () -> pipelines.delete(gone.getName())));
        LakePlan lake = new LakePlan(cluster.registry(), manifest.lake, prune);
        changes.addAll(lake.changes);
        leftovers.addAll(lake.leftovers);
        Set<String> used = manifest.pipelines.stream()
                .map(Manifest.Pipeline::definition)
                .flatMap(each -> Stream.of(
                        each.getTo(),
                        each.getTransform().getFrom(),
                        each.getTransform().getDeadLetters()))
                .collect(Collectors.toCollection(HashSet::new));
        manifest.lake.lake.ifPresent(_ -> used.addAll(lake.wanted.getTopicsList()));
        declaredTopics().forEach((name, id) -> {
            TopicInfo topic = existing.get(name);
            if (topic != null && topic.getId().equals(id) && !planned.contains(name) && !used.contains(name)) {
                planRemoval(
                        "topic " + name + ", with its messages",
                        prune,
                        () -> cluster.admin().deleteTopic(name));
            }
        });
    }

    public List<Change> changes() {
        return changes;
    }

    /** What only pruning would delete. */
    public List<String> leftovers() {
        return leftovers;
    }

    /** Does the bookkeeping that follows the changes, and any that an earlier run left undone. */
    public void finish() {
        Map<String, TopicInfo> topics = cluster.topics();
        Map<String, String> declared = declaredTopics();
        for (Manifest.Topic topic : manifest.topics) {
            TopicInfo made = topics.get(topic.name());
            if (made != null && !made.getId().equals(declared.get(topic.name()))) {
                cluster.registry()
                        .put(DECLARED_TOPICS + topic.name(), made.getId().getBytes(UTF_8));
            }
        }
        declared.keySet().stream()
                .filter(name -> !topics.containsKey(name))
                .forEach(name -> cluster.registry().delete(DECLARED_TOPICS + name));
        pipelines.tidy();
    }

    private Map<String, String> declaredTopics() {
        Map<String, String> ids = new TreeMap<>();
        cluster.registry()
                .list(DECLARED_TOPICS)
                .forEach(entry -> ids.put(
                        entry.getKey().substring(DECLARED_TOPICS.length()),
                        entry.getValue().toStringUtf8()));
        return ids;
    }

    private void planTopic(Manifest.Topic topic) {
        planned.add(topic.name());
        TopicInfo present = existing.get(topic.name());
        if (present == null) {
            planCreation(topic);
            return;
        }
        int partitions = topic.partitions().orElse(present.getPartitions());
        long millis = topic.retentionMillis().orElse(present.getRetentionMs());
        long bytes = topic.retentionBytes().orElse(present.getRetentionBytes());
        if (partitions < present.getPartitions()) {
            throw topic.section()
                    .error(
                            "partitions",
                            topic.name() + " has " + present.getPartitions() + " partitions, and cannot have fewer");
        } else if (topic.replicationFactor().orElse(present.getReplicationFactor()) != present.getReplicationFactor()) {
            throw topic.section()
                    .error(
                            "replication_factor",
                            topic.name() + " has the replication factor " + present.getReplicationFactor()
                                    + ", which cannot be changed");
        }
        List<String> differences = new ArrayList<>();
        compare(differences, "partitions", present.getPartitions(), partitions);
        compare(differences, "retention", limit(present.getRetentionMs(), Units::time), limit(millis, Units::time));
        compare(
                differences,
                "retention_bytes",
                limit(present.getRetentionBytes(), Units::size),
                limit(bytes, Units::size));
        UpdateTopicRequest.Builder update =
                UpdateTopicRequest.newBuilder().setName(topic.name()).setPartitions(partitions);
        topic.retentionMillis().ifPresent(update::setRetentionMs);
        topic.retentionBytes().ifPresent(update::setRetentionBytes);
        topic.config().forEach((key, value) -> {
            String before = present.getConfigOrDefault(key, "unknown");
            compare(differences, key, before, value);
            if (!before.equals(value)) {
                update.putConfig(key, value);
            }
        });
        if (partitions != present.getPartitions()
                || millis != present.getRetentionMs()
                || bytes != present.getRetentionBytes()
                || update.getConfigCount() > 0) {
            UpdateTopicRequest request = update.build();
            changes.add(new Change(
                    "~ topic " + topic.name() + ": " + String.join(", ", differences),
                    () -> cluster.admin().updateTopic(request)));
        }
    }

    private void planCreation(Manifest.Topic topic) {
        existing.keySet().stream()
                .filter(topic.name()::equalsIgnoreCase)
                .findAny()
                .ifPresent(other -> {
                    throw topic.section().error("name", topic.name() + " differs only in case from the topic " + other);
                });
        CreateTopicRequest.Builder request = CreateTopicRequest.newBuilder()
                .setName(topic.name())
                .setPartitions(topic.partitions().orElse(1))
                .putAllConfig(topic.config());
        topic.replicationFactor().ifPresent(request::setReplicationFactor);
        topic.retentionMillis().ifPresent(request::setRetentionMs);
        topic.retentionBytes().ifPresent(request::setRetentionBytes);
        changes.add(new Change(
                "+ topic " + topic.name()
                        + (request.getPartitions() == 1 ? "" : ": " + request.getPartitions() + " partitions"),
                () -> cluster.admin().createTopic(request.build())));
    }

    /** Unless they are declared otherwise, dead letters are kept for ever, whatever the node's default. */
    private void planDeadLetters(Manifest.Pipeline pipeline) {
        String name = pipeline.definition().getTransform().getDeadLetters();
        if (pipeline.definition().hasTransform() && !existing.containsKey(name) && planned.add(name)) {
            planCreation(new Manifest.Topic(
                    name,
                    Optional.empty(),
                    Optional.empty(),
                    Optional.of(0L),
                    Optional.of(0L),
                    Map.of(),
                    pipeline.section()));
        }
    }

    private void planPipeline(Manifest.Pipeline pipeline, @Nullable PipelineDefinition present) {
        PipelineDefinition wanted = pipeline.definition();
        if (wanted.hasTransform()) {
            requireTopic(pipeline, "from", wanted.getTransform().getFrom());
        }
        requireTopic(pipeline, "to", wanted.getTo());
        String title = Pipelines.kindOf(wanted) + " " + wanted.getName();
        Runnable declare = () -> pipelines.declare(wanted, pipeline.texts());
        if (present == null) {
            changes.add(new Change("+ " + title + ": " + Pipelines.inputOf(wanted) + " -> " + wanted.getTo(), declare));
        } else if (present.getKindCase() != wanted.getKindCase()) {
            throw pipeline.section()
                    .error(
                            "name",
                            wanted.getName() + " is a " + Pipelines.kindOf(present) + "; give this "
                                    + Pipelines.kindOf(wanted) + " another name");
        } else if (!Pipelines.declared(present).equals(wanted)) {
            changes.add(new Change(
                    "~ " + title + ", version " + (present.getVersion() + 1) + ": " + differences(present, wanted),
                    declare));
        }
    }

    private static String differences(PipelineDefinition present, PipelineDefinition wanted) {
        List<String> differences = new ArrayList<>();
        TransformDefinition before = present.getTransform();
        TransformDefinition after = wanted.getTransform();
        compare(differences, "from", Pipelines.inputOf(present), Pipelines.inputOf(wanted));
        compare(differences, "to", present.getTo(), wanted.getTo());
        compare(differences, "dead_letters", before.getDeadLetters(), after.getDeadLetters());
        compare(differences, "script", before.getScript(), after.getScript());
        Stream.concat(before.getFilesMap().keySet().stream(), after.getFilesMap().keySet().stream())
                .distinct()
                .sorted()
                .filter(file -> !Objects.equals(
                        before.getFilesMap().get(file), after.getFilesMap().get(file)))
                .forEach(file -> differences.add(file
                        + (!before.containsFiles(file)
                                ? " added"
                                : after.containsFiles(file) ? " changed" : " removed")));
        return differences.isEmpty() ? "credentials changed" : String.join(", ", differences);
    }

    private void requireTopic(Manifest.Pipeline pipeline, String key, String topic) {
        if (!planned.contains(topic) && !existing.containsKey(topic)) {
            throw pipeline.section().error(key, "there is no topic " + topic + "; declare it under 'topics'");
        }
    }

    private void planRemoval(String what, boolean prune, Runnable action) {
        if (prune) {
            changes.add(new Change("- " + what, action));
        } else {
            leftovers.add(what);
        }
    }

    static String limit(long amount, LongFunction<String> format) {
        return amount == 0 ? "unlimited" : format.apply(amount);
    }

    static void compare(List<String> differences, String what, Object before, Object after) {
        if (!before.equals(after)) {
            differences.add(what + " " + before + " -> " + after);
        }
    }
}
