package dev.sq.internal.http;

import static dev.sq.internal.http.Route.Right.TOKEN;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.client.MessageJson;
import dev.sq.internal.pipeline.Input;
import dev.sq.internal.pipeline.Output;
import dev.sq.internal.pipeline.PipelineException;
import dev.sq.internal.pipeline.Rejected;
import dev.sq.internal.pipeline.Scripts;
import dev.sq.internal.pipeline.Transformer;
import dev.sq.proto.v1.Message;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Runs a transform on sample messages, in the sandbox of a pipeline. It reads and writes nothing, so any token may. */
final class ScriptRoutes {
    private static final int MAX_SAMPLES = 20;
    private static final int MAX_OUTPUT_BYTES = 1024 * 1024;
    private static final int BYTES_PER_OUTPUT = 100;
    private static final int MAX_PRINTED_LINES = 100;
    private static final int MAX_TEXT_LENGTH = 2000;

    /** The error is that of a script that does not load. */
    record Outcome(@Nullable String error, List<Result> results) {}

    /** With an error, the message would be a dead letter. */
    record Result(
            List<Map<String, @Nullable Object>> outputs,
            List<String> printed,
            @Nullable String error) {}

    /** A script may fill its processor's share of the heap, on top of what the pipelines use. */
    private final Slots runs = new Slots(1, "script try-out", Duration.ofSeconds(2));

    Stream<Route> all() {
        return Stream.of(new Route("POST", "/v1/scripts/try", TOKEN, this::tryOut));
    }

    private void tryOut(HttpCall call) throws IOException, InterruptedException {
        JsonNode request = Json.objectOf(call.body(), "script", "path", "files", "topic", "messages");
        Scripts scripts = scriptsOf(request);
        List<Message> samples = GivenMessages.of(request, MAX_SAMPLES);
        String topic = request.hasNonNull("topic") ? Json.textOf(request, "topic") : "sample";
        Outcome outcome;
        try (Slots.Slot _ = runs.take(call.caller())) {
            outcome = run(scripts, topic, samples);
        }
        Json.reply(call, 200, outcome);
    }

    private static Scripts scriptsOf(JsonNode request) {
        JsonNode files = request.path("files");
        if (!request.hasNonNull("script")) {
            throw new Refusal(400, "give the text of the script as 'script'");
        } else if (request.hasNonNull("files") && !files.isObject()) {
            throw new Refusal(400, "'files' must be an object with the text of each module");
        }
        Map<String, String> texts = new TreeMap<>();
        files.fieldNames().forEachRemaining(name -> texts.put(name, Json.textOf(files, name)));
        String path = request.hasNonNull("path") ? Json.textOf(request, "path") : "script.rhai";
        texts.put(path, Json.textOf(request, "script"));
        return new Scripts(path, texts);
    }

    private static Outcome run(Scripts scripts, String topic, List<Message> samples) {
        List<String> printed = new ArrayList<>();
        Transformer transformer;
        try {
            transformer = Transformer.of(scripts, line -> {
                if (printed.size() < MAX_PRINTED_LINES) {
                    printed.add(clipped(line));
                }
            });
        } catch (PipelineException broken) {
            return new Outcome(clipped(String.valueOf(broken.getMessage())), List.of());
        }
        List<Result> results = new ArrayList<>();
        long bytes = 0;
        for (Message sample : samples) {
            Message timed = sample.hasTimestampMs()
                    ? sample
                    : sample.toBuilder()
                            .setTimestampMs(System.currentTimeMillis())
                            .build();
            try {
                List<Output> outputs = transformer.apply(new Input(topic, 0, results.size(), timed));
                bytes += outputs.stream()
                        .mapToLong(each -> BYTES_PER_OUTPUT + each.message().getSerializedSize())
                        .sum();
                if (bytes > MAX_OUTPUT_BYTES) {
                    throw new Refusal(422, "a try-out shows at most " + MAX_OUTPUT_BYTES + " bytes of output");
                }
                results.add(
                        new Result(outputs.stream().map(ScriptRoutes::jsonOf).toList(), List.copyOf(printed), null));
            } catch (Rejected rejected) {
                results.add(new Result(List.of(), List.copyOf(printed), clipped(rejected.reason())));
            }
            printed.clear();
        }
        return new Outcome(null, results);
    }

    private static Map<String, @Nullable Object> jsonOf(Output output) {
        Map<String, @Nullable Object> json = MessageJson.of(output.message());
        output.topic().ifPresent(topic -> json.put("topic", topic));
        return json;
    }

    private static String clipped(String text) {
        return text.length() > MAX_TEXT_LENGTH ? text.substring(0, MAX_TEXT_LENGTH) + "…" : text;
    }
}
