package dev.sq.internal.monitor;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.broker.GroupLag;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.serve.Freshness;
import dev.sq.internal.pipeline.Pipelines;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import java.util.List;
import java.util.Locale;
import java.util.Optional;

/** How far behind those who read topics are: groups, pipelines and the lake. */
final class ReaderMetrics {
    record Pipeline(PipelineDefinition definition, List<Pipelines.LaneStatus> lanes) {}

    private ReaderMetrics() {}

    static List<Pipeline> pipelinesOf(Cluster cluster) {
        Pipelines pipelines = new Pipelines(cluster);
        return pipelines.list().values().stream()
                .map(each -> new Pipeline(each, pipelines.status(each)))
                .toList();
    }

    static void addGroups(Exposition out, Caller caller, List<GroupLag> lags) {
        Exposition.Metric lag = out.gauge("sq_group_lag_messages", "Messages that a group has yet to commit.");
        for (GroupLag each : lags) {
            if (caller.may(Right.READ, Resource.GROUP, each.group()) && mayRead(caller, each.topic())) {
                lag.add(each.messages(), "group", each.group(), "topic", each.topic());
            }
        }
    }

    static void addPipelines(Exposition out, Caller caller, List<Pipeline> pipelines) {
        Exposition.Metric lag = out.gauge("sq_pipeline_lag_messages", "Messages that a pipeline has yet to read.");
        Exposition.Metric dead = out.gauge("sq_pipeline_dead_letters", "Dead letters that have not been tried again.");
        Exposition.Metric heldUp = out.gauge("sq_pipeline_held_up", "1 if a part of it is stuck, or has no worker.");
        Exposition.Metric causes =
                out.gauge("sq_pipeline_held_up_partitions", "The partitions of a pipeline that are held up, by cause.");
        Exposition.Metric paused = out.gauge("sq_pipeline_paused", "1 if it has been paused.");
        for (Pipeline each : pipelines) {
            PipelineDefinition pipeline = each.definition();
            if (!mayRead(caller, pipeline.getTo())
                    || (pipeline.hasTransform()
                            && !mayRead(caller, pipeline.getTransform().getFrom()))) {
                continue;
            }
            String[] labels = {"pipeline", pipeline.getName()};
            Long behind = Pipelines.lagOf(each.lanes());
            if (behind != null) {
                lag.add(behind, labels);
                dead.add(Pipelines.deadLettersOf(pipeline, each.lanes()), labels);
            }
            paused.add(pipeline.getPaused(), labels);
            for (Pipelines.Cause cause : Pipelines.Cause.values()) {
                long count = each.lanes().stream()
                        .filter(lane -> !pipeline.getPaused() && lane.cause().equals(Optional.of(cause)))
                        .count();
                causes.add(
                        count,
                        "pipeline",
                        pipeline.getName(),
                        "cause",
                        cause.name().toLowerCase(Locale.ROOT));
            }
            heldUp.add(
                    !pipeline.getPaused()
                            && each.lanes().stream()
                                    .anyMatch(lane -> lane.worker().isEmpty()
                                            || !lane.problem().isEmpty()),
                    labels);
        }
    }

    static void addLake(Exposition out, Caller caller, Freshness.Report lake) {
        out.gauge("sq_lake_held_up_jobs", "Jobs of the lake that keep failing.").add(lake.heldUpJobs());
        out.gauge("sq_lake_waiting_requests", "Erasures, backfills and compactions that are not done.")
                .add(lake.waitingRequests());
        Exposition.Metric age = out.gauge(
                "sq_lake_freshness_seconds", "The age of the oldest message that the lake has not committed, or 0.");
        Exposition.Metric lag = out.gauge("sq_lake_lag_messages", "Messages that the lake has not committed.");
        Exposition.Metric missed = out.counter(
                "sq_lake_missed_messages_total", "Messages that retention removed before the lake read them.");
        for (Freshness.Topic topic : lake.topics()) {
            if (mayRead(caller, topic.name())) {
                age.add(topic.age().toMillis() / 1e3, "topic", topic.name());
                lag.add(topic.lag(), "topic", topic.name());
                missed.add(topic.missed(), "topic", topic.name());
            }
        }
    }

    private static boolean mayRead(Caller caller, String topic) {
        return caller.may(Right.READ, Resource.TOPIC, topic);
    }
}
