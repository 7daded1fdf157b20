package dev.sq.internal.apply;

import dev.sq.internal.broker.TopicSetting;
import dev.sq.internal.broker.Topics;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.pipeline.Layout;
import dev.sq.internal.pipeline.PipelineException;
import dev.sq.internal.pipeline.Scripts;
import dev.sq.internal.pipeline.Transformer;
import dev.sq.internal.pipeline.proto.NatsSourceDefinition;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.protocol.Units;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** What a folder declares. Everything that can be checked without a cluster has been. */
public final class Manifest {
    private static final int MAX_PIPELINES = 500;
    private static final int MAX_NAME_LENGTH = 100;
    private static final int MAX_TEXT_LENGTH = 1000;

    /** A setting that is absent is left as it is. */
    record Topic(
            String name,
            Optional<Integer> partitions,
            Optional<Integer> replicationFactor,
            Optional<Long> retentionMillis,
            Optional<Long> retentionBytes,
            Map<String, String> config,
            Section section) {}

    record Pipeline(PipelineDefinition definition, Collection<String> texts, Section section) {}

    final List<Topic> topics = new ArrayList<>();
    final List<Pipeline> pipelines = new ArrayList<>();
    final LakeManifest lake;

    /** Reads the text of a folder's {@code sq.yaml}, compiles its scripts, and runs their top levels. */
    public Manifest(Path file, String text, LakeManifest.SchemaFiles schemas) {
        Path folder = Objects.requireNonNullElse(file.getParent(), Path.of("."));
        Section root = Section.parse(
                file.toString(), text, List.of("topics", "transforms", "sources", "schemas", "tables", "lake"));
        Set<String> topicNames = new HashSet<>();
        for (Section each : root.list(
                "topics",
                "a topic",
                "name",
                "partitions",
                "replication_factor",
                "retention",
                "retention_bytes",
                "config")) {
            topics.add(new Topic(
                    distinct(each, "name", topicName(each, "name"), topicNames),
                    each.optional("partitions", count -> count(count, Topics.MAX_PARTITIONS)),
                    each.optional("replication_factor", count -> count(count, MetadataMachine.MAX_NODES)),
                    each.optional("retention", time -> Units.parseTime(time).toMillis()),
                    each.optional("retention_bytes", Units::parseSize),
                    configOf(each),
                    each));
        }
        Set<String> names = new HashSet<>();
        root.list("transforms", "a transform", "name", "from", "to", "script", "dead_letters")
                .forEach(each -> addTransform(each, start(each, names), folder));
        root.list("sources", "a source", "name", "nats", "stream", "subject", "to")
                .forEach(each -> addSource(each, start(each, names)));
        pipelines.forEach(this::requireNoDeadLettersAsOutput);
        lake = new LakeManifest(root, folder, schemas);
    }

    /** The values are written as the cluster shows them, so that a plan can compare the two. */
    private static Map<String, String> configOf(Section topic) {
        Map<String, String> config = new LinkedHashMap<>();
        String[] keys = Stream.of(TopicSetting.values()).map(TopicSetting::key).toArray(String[]::new);
        topic.section("config", "a topic's config", keys).ifPresent(section -> {
            for (TopicSetting setting : TopicSetting.values()) {
                section.optional(setting.key(), setting::normalize)
                        .ifPresent(value -> config.put(setting.key(), value));
            }
        });
        Map.of("retention", TopicSetting.RETENTION_MS, "retention_bytes", TopicSetting.RETENTION_BYTES)
                .forEach((key, setting) -> {
                    if (config.containsKey(setting.key())
                            && topic.optional(key, text -> text).isPresent()) {
                        throw topic.error(
                                key,
                                "'" + key + "' and '" + setting.key() + "' are one setting; give only one of them");
                    }
                });
        return config;
    }

    /** Dead letters are raw input, which readers of an output should not see, and a replay runs whatever lies among them. */
    private void requireNoDeadLettersAsOutput(Pipeline writer) {
        String to = writer.definition().getTo();
        for (Pipeline each : pipelines) {
            if (each.definition().getTransform().getDeadLetters().equals(to)) {
                throw writer.section()
                        .error(
                                "to",
                                to + " holds the dead letters of "
                                        + each.definition().getName() + ", so it cannot be a pipeline's output too");
            }
        }
    }

    private PipelineDefinition.Builder start(Section section, Set<String> names) {
        String name = section.text("name");
        if (!Layout.isTopicName(name) || name.length() > MAX_NAME_LENGTH) {
            throw section.error(
                    "name",
                    "a pipeline's name has 1 to " + MAX_NAME_LENGTH
                            + " letters, digits, dots, underscores and hyphens");
        } else if (pipelines.size() == MAX_PIPELINES) {
            throw section.error("name", "a folder has at most " + MAX_PIPELINES + " pipelines");
        }
        return PipelineDefinition.newBuilder()
                .setName(distinct(section, "name", name, names))
                .setTo(topicName(section, "to"));
    }

    private void addTransform(Section section, PipelineDefinition.Builder pipeline, Path folder) {
        String from = topicName(section, "from");
        String deadLetters =
                section.optional("dead_letters", Manifest::topicName).orElse(pipeline.getName() + ".dead-letters");
        if (from.equals(pipeline.getTo()) || from.equals(deadLetters)) {
            throw section.error("from", "a transform cannot write to " + from + ", which it reads");
        }
        String script = section.text("script");
        try {
            Scripts scripts = Scripts.read(folder, script);
            Transformer.of(scripts, _ -> {});
            pipeline.setTransform(TransformDefinition.newBuilder()
                    .setFrom(from)
                    .setDeadLetters(deadLetters)
                    .setScript(scripts.main())
                    .putAllFiles(scripts.hashes()));
            pipelines.add(new Pipeline(pipeline.build(), scripts.texts().values(), section));
        } catch (PipelineException wrong) {
            throw section.error("script", String.valueOf(wrong.getMessage()));
        }
    }

    private void addSource(Section section, PipelineDefinition.Builder pipeline) {
        pipeline.setNatsSource(NatsSourceDefinition.newBuilder()
                .setUrl(matching(section, "nats", "(nats|tls)://\\S+", "a URL such as nats://127.0.0.1:4222"))
                .setStream(matching(section, "stream", "[^\\s.*>/\\\\]+", "the name of a JetStream stream"))
                .setSubject(matching(section, "subject", "\\S+", "a subject such as orders.>")));
        pipelines.add(new Pipeline(pipeline.build(), List.of(), section));
    }

    private static String matching(Section section, String key, String pattern, String what) {
        String text = section.text(key);
        if (text.length() > MAX_TEXT_LENGTH || !text.matches(pattern)) {
            throw section.error(key, "'" + key + "' must be " + what);
        }
        return text;
    }

    private static String topicName(Section section, String key) {
        return section.required(key, Manifest::topicName);
    }

    static String topicName(String name) {
        if (!Layout.isTopicName(name)) {
            throw new PipelineException(
                    "a topic's name has 1 to 249 letters, digits, dots, underscores and hyphens, and does not start with "
                            + Protocol.INTERNAL_TOPICS);
        }
        return name;
    }

    static String distinct(Section section, String key, String name, Set<String> taken) {
        if (!taken.add(name.toLowerCase(Locale.ROOT))) {
            throw section.error(key, "the name " + name + " is declared twice");
        }
        return name;
    }

    private static int count(String text, int most) {
        int count = text.matches("\\d{1,9}") ? Integer.parseInt(text) : 0;
        if (count < 1 || count > most) {
            throw new IllegalArgumentException("it must be a whole number from 1 to " + most);
        }
        return count;
    }
}
