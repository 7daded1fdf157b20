package dev.sq.internal.app.cli.topics;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.RetentionAdvice;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.storage.log.Retention;
import dev.sq.proto.v1.RestoreTopicResponse;
import dev.sq.proto.v1.RestoredPartition;
import dev.sq.proto.v1.RewoundOffset;
import java.io.IOException;
import java.util.List;

/** Shows what the restore of a topic brought back, and what is lost. */
final class TopicRestoreReport {
    private TopicRestoreReport() {}

    /** Returns the exit status, which is 1 if an object was missing or damaged. */
    static int print(RestoreTopicResponse restored, Terminal terminal, boolean asJson) throws IOException {
        String topic = restored.getTopic().getName();
        Report report = new Report("partition", "node", "source", "first_offset", "last_offset", "lost_from_offset");
        for (RestoredPartition each : restored.getPartitionsList()) {
            report.add(
                    each.getPartition(),
                    each.getNode(),
                    each.getFromObjects() ? "store" : "replica",
                    each.getLatestOffset() == each.getEarliestOffset() ? null : each.getEarliestOffset(),
                    each.getLatestOffset() == 0 ? null : each.getLatestOffset() - 1,
                    each.getLatestOffset());
        }
        JsonObject document = new JsonObject();
        document.addProperty("name", topic);
        document.add("rewound_offsets", toJson(restored.getRewoundOffsetsList()));
        report.print(terminal, asJson, document, "partitions");

        terminal.note("Any messages after the last offsets are lost, and new ones take their offsets. Restart the"
                + " consumers that had read further, before the producers go on.");
        for (RewoundOffset each : restored.getRewoundOffsetsList()) {
            terminal.note("The group %s had read %s/%d up to offset %d, and now goes on at %d."
                    .formatted(
                            each.getGroup(), topic, each.getPartition(), each.getFromOffset() - 1, each.getToOffset()));
        }
        if (restored.hasLastRetentionMs()) {
            terminal.note(RetentionAdvice.of(
                    topic, new Retention(restored.getLastRetentionMs(), restored.getLastRetentionBytes())));
        }
        restored.getPartitionsList().forEach(each -> each.getNotesList().forEach(terminal::note));
        List<String> problems = restored.getPartitionsList().stream()
                .flatMap(each -> each.getProblemsList().stream())
                .toList();
        problems.forEach(problem -> terminal.note("sq: " + problem));
        return problems.isEmpty() ? 0 : 1;
    }

    private static JsonArray toJson(List<RewoundOffset> rewound) {
        JsonArray all = new JsonArray();
        for (RewoundOffset each : rewound) {
            JsonObject entry = new JsonObject();
            entry.addProperty("group", each.getGroup());
            entry.addProperty("partition", each.getPartition());
            entry.addProperty("from_offset", each.getFromOffset());
            entry.addProperty("to_offset", each.getToOffset());
            all.add(entry);
        }
        return all;
    }
}
