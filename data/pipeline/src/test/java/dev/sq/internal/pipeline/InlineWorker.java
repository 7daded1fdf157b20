package dev.sq.internal.pipeline;

import dev.sq.internal.client.HeapShares;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** What lanes need to run on a test's own thread. The pipeline is {@code p}, from {@code in} to {@code out}. */
final class InlineWorker implements Problem.Board {
    static final String DEAD_LETTERS = "p.dead-letters";

    final Map<String, String> problems = new ConcurrentHashMap<>();
    final Resources resources;

    InlineWorker(Topics topics, Capacity capacity) {
        // The script's name is its text.
        ScriptRunner scripts = new ScriptRunner(
                Runnable::run,
                transform -> new Scripts("t.rhai", Map.of("t.rhai", transform.getScript())),
                PoisonGuard.inMemory(),
                new HeapShares(256L << 20, 1));
        resources = new Resources(topics, capacity, scripts, this, DEAD_LETTERS::equals, () -> 1);
    }

    static PipelineDefinition pipeline(long version, String body) {
        return PipelineDefinition.newBuilder()
                .setName("p")
                .setVersion(version)
                .setTo("out")
                .setReplayTopicId(DEAD_LETTERS)
                .setTransform(TransformDefinition.newBuilder()
                        .setFrom("in")
                        .setDeadLetters(DEAD_LETTERS)
                        .setScript("fn transform(msg) { " + body + " }"))
                .build();
    }

    static void createTopics(MemoryTopics topics, int partitions) {
        topics.create("in", partitions);
        topics.create("out", partitions);
        topics.create(DEAD_LETTERS, 1);
        topics.create(Layout.journal(pipeline(1, "")), 1);
    }

    @Override
    public void post(String key, String reason) {
        problems.put(key, reason);
    }

    @Override
    public void remove(String key) {
        problems.remove(key);
    }
}
