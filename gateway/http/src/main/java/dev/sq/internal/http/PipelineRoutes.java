package dev.sq.internal.http;

import static dev.sq.internal.access.Resource.TOPIC;
import static dev.sq.internal.access.Right.READ;
import static dev.sq.internal.http.Route.Right.TOKEN;

import dev.sq.internal.access.Caller;
import dev.sq.internal.client.ClusterLink;
import dev.sq.internal.pipeline.Pipelines;
import dev.sq.internal.pipeline.Scripts;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Pipelines. One is shown only to a caller who may read what it reads and writes. */
record PipelineRoutes(ClusterLink link) {
    record All(List<Pipeline> pipelines, @Nullable String next) {}

    record Description(
            Pipeline pipeline,
            List<Lane> partitions,
            @Nullable String script,
            @Nullable Map<String, String> files) {}

    record Pipeline(
            String name,
            String kind,
            String from,
            String to,
            long version,
            String state,
            @Nullable Long lag,
            long read,
            long deadLetters,
            @Nullable String deadLetterTopic) {}

    record Lane(
            @Nullable Integer partition,
            @Nullable String worker,
            long position,
            @Nullable Long lag,
            long read,
            long written,
            long failed,
            long missed,
            @Nullable String problem,
            @Nullable String lastError) {}

    Stream<Route> all() {
        return Stream.of(
                new Route("GET", "/v1/pipelines", TOKEN, this::list),
                new Route("GET", "/v1/pipelines/{pipeline}", TOKEN, this::describe));
    }

    private void list(HttpCall call) throws IOException {
        Pipelines pipelines = new Pipelines(link.cluster());
        Listing<PipelineDefinition> page =
                Listing.of(call, visible(pipelines, call.caller()), PipelineDefinition::getName);
        Json.reply(call, 200, new All(page.describe(each -> pipelineOf(each, pipelines.status(each))), page.next()));
    }

    /** Scripts are among SQ's own registry keys, which only an admin reads. */
    private void describe(HttpCall call) throws IOException {
        Pipelines pipelines = new Pipelines(link.cluster());
        PipelineDefinition pipeline = visible(pipelines, call.caller())
                .filter(each -> each.getName().equals(call.pathParameters().getFirst()))
                .findAny()
                .orElseThrow(
                        () -> new Refusal(404, "there is no such pipeline, or this token may not read its topics"));
        List<Pipelines.LaneStatus> lanes = pipelines.status(pipeline);
        Scripts scripts = pipeline.hasTransform() && call.caller().isAdmin() ? pipelines.scriptsOf(pipeline) : null;
        Json.reply(
                call,
                200,
                new Description(
                        pipelineOf(pipeline, lanes),
                        lanes.stream()
                                .map(lane -> laneOf(lane, showsErrors(pipeline, lane, call.caller())))
                                .toList(),
                        scripts == null ? null : scripts.main(),
                        scripts == null ? null : scripts.texts()));
    }

    private static Stream<PipelineDefinition> visible(Pipelines pipelines, Caller caller) {
        return pipelines.list().values().stream()
                .filter(each -> caller.may(READ, TOPIC, each.getTo())
                        && (!each.hasTransform()
                                || caller.may(READ, TOPIC, each.getTransform().getFrom())));
    }

    private static Pipeline pipelineOf(PipelineDefinition pipeline, List<Pipelines.LaneStatus> lanes) {
        return new Pipeline(
                pipeline.getName(),
                Pipelines.kindOf(pipeline),
                Pipelines.inputOf(pipeline),
                pipeline.getTo(),
                pipeline.getVersion(),
                Pipelines.stateOf(pipeline, lanes),
                Pipelines.lagOf(lanes),
                lanes.stream().mapToLong(lane -> lane.progress().getRead()).sum(),
                Pipelines.deadLettersOf(pipeline, lanes),
                Json.orNull(pipeline.getTransform().getDeadLetters()));
    }

    private static Lane laneOf(Pipelines.LaneStatus lane, boolean showsErrors) {
        JournalEntry progress = lane.progress();
        return new Lane(
                lane.partition().isPresent() ? lane.partition().getAsInt() : null,
                lane.worker().orElse(null),
                progress.getPosition(),
                lane.lag().isPresent() ? lane.lag().getAsLong() : null,
                progress.getRead(),
                progress.getWritten(),
                progress.getDeadLetters(),
                progress.getMissed(),
                shown(lane.problem(), showsErrors),
                shown(progress.getLastError(), showsErrors));
    }

    /**
     * An error can quote a message, and does not say of which topic. That is sure to be the present input only if the transform
     * has never been changed, and the lane is not the one that replays dead letters.
     */
    private static boolean showsErrors(PipelineDefinition pipeline, Pipelines.LaneStatus lane, Caller caller) {
        return caller.isAdmin()
                || !pipeline.hasTransform()
                || (pipeline.getVersion() == 1 && lane.partition().isPresent());
    }

    private static @Nullable String shown(String error, boolean isAllowed) {
        return error.isEmpty() || isAllowed ? Json.orNull(error) : "only an admin sees this, as it may quote a message";
    }
}
