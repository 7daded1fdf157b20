package dev.sq.internal.storage.commit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.log.LogCommons;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.IntStream;

/** Logs that share a commit log on a simulated machine. Even ones get format 1, and odd ones format 2. */
final class SharedLogs {
    static final Path DATA = Path.of("/data");
    static final CommitLogSettings SETTINGS =
            new CommitLogSettings(2, 1000, 64 * 1024, Duration.ofSeconds(30), Duration.ofSeconds(3));

    final SimWorld world;
    final SimMachine machine;
    final SimFileSystem disk;
    final CommitFolder commitFolder;
    final List<PartitionFolder> folders = new ArrayList<>();
    final List<PartitionLog> logs = new ArrayList<>();

    /** What each log has acknowledged. */
    final List<List<String>> acknowledged = new ArrayList<>();

    private final CommitLogSettings settings;
    private final LogSettings logSettings;
    Io io;
    CommitLog commitLog;
    LogCommons commons;
    Stalls stalls;
    boolean isAllowed = true;
    private int sent;

    SharedLogs(long seed, int count, CommitLogSettings settings, LogSettings logSettings) throws Exception {
        this.settings = settings;
        this.logSettings = logSettings;
        world = new SimWorld(seed);
        machine = new SimMachine(world);
        disk = machine.disk();
        commitFolder = CommitFolder.in(disk, DATA);
        for (int i = 0; i < count; i++) {
            folders.add(PartitionFolder.in(disk, DATA, "orders", i));
            disk.createFolders(folders.getLast().path());
            acknowledged.add(new ArrayList<>());
        }
        world.await(start());
    }

    /** Gives logs that all have tickets, and so append through the commit log. */
    static SharedLogs sharing(int count) throws Exception {
        SharedLogs test = new SharedLogs(1, count, SETTINGS, LogSettings.DEFAULT);
        test.appendToAll(3);
        for (PartitionFolder folder : test.folders) {
            assertThat(Ticket.in(folder)).isPresent();
        }
        return test;
    }

    Promise<Done> startWithoutLogs() {
        io = machine.boot();
        stalls = new Stalls(io.clock());
        commitLog = new CommitLog(io, commitFolder, settings, _ -> isAllowed, stalls);
        commons = LogCommons.of(io, Optional.of(commitLog));
        logs.clear();
        io.loop().every(Duration.ofMillis(250), () -> {
            commitLog.tick();
            logs.forEach(PartitionLog::maintain);
        });
        return commitLog.recover(folders);
    }

    Promise<Done> start() {
        return startWithoutLogs()
                .then(_ -> Promise.all(folders.stream().map(this::open).toList()))
                .map(logs::addAll)
                .discard();
    }

    Promise<PartitionLog> open(PartitionFolder folder) {
        return PartitionLog.open(io, folder, logSettings, Optional.empty(), commons);
    }

    void restart(Crash how) throws Exception {
        machine.crash(how);
        world.await(start());
    }

    Promise<Done> stop() {
        return Promise.all(logs.stream()
                        .map(log -> log.close().recover(_ -> Promise.done()))
                        .toList())
                .then(_ -> commitLog.close());
    }

    /** Appends a message that no other equals, padded by this many bytes. */
    Promise<Done> append(int log, int padding) {
        String value = "message " + sent++ + ".".repeat(padding);
        SegmentFormat format = log % 2 == 0 ? SegmentFormat.V1 : SegmentFormat.V2;
        return logs.get(log)
                .append(TestMessage.batch(format, Codec.NONE, null, List.of(TestMessage.of(0, value))))
                .map(offset -> {
                    assertThat(offset).isEqualTo(acknowledged.get(log).size());
                    acknowledged.get(log).add(value);
                    return Done.DONE;
                });
    }

    /** In each round every log gets one message, all at the same moment. */
    void appendToAll(int rounds) throws Exception {
        for (int round = 0; round < rounds; round++) {
            world.await(Promise.all(IntStream.range(0, logs.size())
                    .mapToObj(log -> append(log, 0))
                    .toList()));
        }
    }

    List<String> read(int number) throws Exception {
        PartitionLog log = logs.get(number);
        List<String> values = new ArrayList<>();
        for (long next = log.view().startOffset(); next < log.view().endOffset(); ) {
            Records records = world.await(log.read(ReadRange.of(next, Long.MAX_VALUE, 100_000)));
            TestMessage.in(records).forEach(message -> values.add(message.value()));
            next = records.endOffset();
        }
        return values;
    }

    void assertAllAreWhole() throws Exception {
        for (int i = 0; i < logs.size(); i++) {
            assertThat(read(i)).as("log " + i).isEqualTo(acknowledged.get(i));
            assertThat(logs.get(i).damage()).isEmpty();
            assertThat(Doubt.in(folders.get(i))).isEmpty();
        }
    }

    /** The worst that a loss of power may do to logs of one segment that have had only small appends since their first. */
    void loseUnsyncedAppends() throws IOException {
        machine.crash(Crash.KILL);
        for (PartitionFolder folder : folders) {
            Checkpoint checkpoint = Checkpoint.read(folder).orElseThrow();
            try (OpenFile file = disk.open(folder.segment(checkpoint.segmentBase()), FileSystem.Mode.WRITE)) {
                file.truncate(checkpoint.synced().position());
                file.sync();
            }
        }
    }

    String textOf(Path file) throws IOException {
        ByteBuffer bytes = disk.readAll(file, Integer.MAX_VALUE).orElse(ByteBuffer.allocate(0));
        return StandardCharsets.ISO_8859_1.decode(bytes).toString();
    }

    String textOfCommitLog() throws IOException {
        return textOf(commitFolder.logs().get(0)) + textOf(commitFolder.logs().get(1));
    }
}
