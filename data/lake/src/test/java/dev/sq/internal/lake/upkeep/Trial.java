package dev.sq.internal.lake.upkeep;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static dev.sq.internal.lake.TestLake.TOPIC;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.lake.Faults;
import dev.sq.internal.lake.Faults.Call;
import dev.sq.internal.lake.TestLake;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.table.Lake;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** One run of the search: workers that may do anything at any time, and what must hold whatever they do. */
final class Trial {
    private static final int PARTITIONS = 2;

    /** Every snapshot that has been replaced is past its retention. */
    private static final InstantSource LATE = InstantSource.fixed(Instant.parse("3000-01-01T00:00:00Z"));

    enum Task {
        INGEST,
        COMPACT,
        SWEEP,
        ERASE
    }

    enum Fault {
        NONE,
        /** The call has no effect, and the worker makes no other. */
        CRASH,
        /** The call has its effect, and the worker goes on believing that it failed. */
        LOST_ANSWER,
        /** The call fails, and has its effect when the worker next starts a task. */
        LATE_EFFECT
    }

    final TestLake cluster;

    private final LiveFiles liveFiles;
    private final Set<String> kept = new HashSet<>();
    private final List<AssertionError> violations = new ArrayList<>();
    private final List<Worker> workers = new ArrayList<>();
    private int published;

    Trial(TestLake cluster) {
        this.cluster = cluster;
        cluster.register("e", PLAIN);
        cluster.topics.create(TOPIC, PARTITIONS);
        liveFiles = new LiveFiles(cluster);
    }

    /** Goes on from where another stands, on a copy of its cluster and its store. */
    Trial(Trial other) {
        cluster = other.cluster.withSameDisk(other.cluster.store.copy());
        liveFiles = new LiveFiles(cluster);
        kept.addAll(other.kept);
        published = other.published;
    }

    void publish() {
        String name = "subject-" + published;
        cluster.publishTo(TOPIC, published++ % PARTITIONS, plain("e", name));
        kept.add(name);
    }

    /** Asks that the subject of this event be forgotten, whether it has landed or not. */
    void forget(int event) {
        cluster.admin().forget(List.of("subject-" + event));
        kept.remove("subject-" + event);
    }

    int published() {
        return published;
    }

    /** It asks {@code faults} what becomes of each of its calls. */
    Worker newWorker(Function<Call, Fault> faults) {
        workers.add(new Worker(faults));
        return workers.getLast();
    }

    /** Lets one sound worker finish everything, and then judges the lake. */
    void finishAndCheck() throws Exception {
        for (Worker worker : workers) {
            worker.deliverLateCalls();
        }
        if (violations.isEmpty()) {
            cluster.ingestAll();
            Worker last = newWorker(_ -> Fault.NONE);
            last.attempt(Task.ERASE);
            new Sweep(cluster.open(), cluster.registry, Duration.ZERO, LATE).purge();
        }
        if (!violations.isEmpty()) {
            throw violations.getFirst();
        }
        assertThat(cluster.column("e", "name"))
                .as("each event once, and none that is forgotten")
                .containsExactlyInAnyOrderElementsOf(kept);
        assertThat(cluster.catalog.read().getRequestsList()).allMatch(request -> request.getDoneMs() > 0);
        assertThat(cluster.store.keys("/tables/"))
                .as("no orphan")
                .containsExactlyInAnyOrderElementsOf(liveFiles.inCatalog());
    }

    /** A process, which starts again with empty caches after a crash. It believes that it leads, and owns every partition. */
    final class Worker implements Faults {
        private record Parts(Lake lake, TopicIngest ingest, Sweep sweep) {}

        private final Function<Call, Fault> faults;
        private final List<Effect> lateCalls = new ArrayList<>();
        private @Nullable Parts parts;
        private boolean hasCrashed;

        private Worker(Function<Call, Fault> faults) {
            this.faults = faults;
        }

        @Override
        public void around(Call call, String key, Effect effect) throws IOException {
            Fault fault = hasCrashed ? Fault.CRASH : faults.apply(call);
            Effect checked = () -> {
                effect.run();
                if (call == Call.SET || call == Call.DELETE || key.contains("/catalog/")) {
                    check(call + " " + key);
                }
            };
            switch (fault) {
                case NONE, LOST_ANSWER -> checked.run();
                case CRASH -> hasCrashed = true;
                case LATE_EFFECT -> lateCalls.add(checked);
            }
            if (fault != Fault.NONE) {
                throw new IOException(fault.name());
            }
        }

        /** Any task may fail, since others interfere. */
        void run(Task task) throws InterruptedException {
            try {
                attempt(task);
            } catch (IOException | RuntimeException expected) {
                // What it has left behind is judged at the end.
            }
            if (hasCrashed) {
                parts = null;
                hasCrashed = false;
            }
        }

        private void attempt(Task task) throws IOException, InterruptedException {
            deliverLateCalls();
            if (parts == null) {
                Lake lake = cluster.open(this);
                StoreLineage.requireCurrent(lake);
                parts = new Parts(
                        lake,
                        cluster.ingest(this, lake, Duration.ZERO),
                        new Sweep(lake, cluster.registry, Duration.ZERO, LATE));
            }
            Lake lake = parts.lake();
            switch (task) {
                case INGEST -> parts.ingest().step(Duration.ZERO, new CancellationToken());
                case COMPACT -> new Compaction().step(lake.view(), "e");
                case SWEEP -> parts.sweep().pass();
                case ERASE -> {
                    Purge purge = new Purge(
                            lake,
                            new Derivation(lake, cluster.queries(), new Problems(lake.catalog()), cluster.guard),
                            parts.sweep());
                    for (LakeRequest request : lake.view().state().getRequestsList()) {
                        if (request.getDoneMs() == 0) {
                            Erasure.run(lake, request, purge);
                        }
                    }
                }
            }
        }

        private void deliverLateCalls() {
            for (Effect call : lateCalls) {
                try {
                    call.run();
                } catch (IOException refused) {
                    // An upload that has been closed meanwhile has no effect.
                }
            }
            lateCalls.clear();
        }

        /** The lake's code would take a violation that is thrown at it for a failure of the call. */
        private void check(String after) throws IOException {
            try {
                liveFiles.check(after);
            } catch (AssertionError violation) {
                violations.add(violation);
            }
        }
    }
}
