package dev.sq.internal.app.cli.common;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.sq.proto.v1.StalledJob;
import java.io.IOException;
import java.util.List;

/** Shows the background jobs that keep failing, beside a command's own table. */
public final class StallReport {
    private StallReport() {}

    /** Adds the jobs to {@code document} if the output is JSON, and else gives each a line on the error stream. */
    public static void show(List<StalledJob> jobs, Terminal terminal, boolean asJson, JsonObject document)
            throws IOException {
        JsonArray all = new JsonArray();
        for (StalledJob job : jobs) {
            JsonObject entry = new JsonObject();
            entry.addProperty("kind", job.getKind());
            entry.addProperty("topic", job.getTopic().isEmpty() ? null : job.getTopic());
            entry.addProperty("partition", job.hasPartition() ? job.getPartition() : null);
            entry.addProperty("stalled_ms", job.getStalledMs());
            entry.addProperty("reason", job.getReason());
            all.add(entry);
            if (!asJson) {
                terminal.note("stalled for %d s: %s%s%s: %s"
                        .formatted(
                                job.getStalledMs() / 1000,
                                job.getKind(),
                                job.getTopic().isEmpty() ? "" : " of " + job.getTopic(),
                                job.hasPartition() ? "/" + job.getPartition() : "",
                                job.getReason()));
            }
        }
        document.add("stalled_jobs", all);
    }
}
