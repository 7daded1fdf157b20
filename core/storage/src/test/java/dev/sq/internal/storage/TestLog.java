package dev.sq.internal.storage;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.LogCommons;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.LongStream;

/** One partition on a simulated machine, driven a step at a time. Message {@code n} is always {@link #message}(n). */
public final class TestLog {
    public final SimWorld world;
    public final SimMachine machine;
    public final SimFileSystem disk;
    public final PartitionFolder folder;
    public final LogSettings settings;
    public Io io;
    public PartitionLog log;

    /** Those of the batches that are appended from now on. */
    public SegmentFormat format = SegmentFormat.V1;

    public Codec codec = Codec.NONE;

    public TestLog(long seed, LogSettings settings) throws Exception {
        this.settings = settings;
        world = new SimWorld(seed);
        machine = new SimMachine(world);
        disk = machine.disk();
        folder = PartitionFolder.in(disk, Path.of("/data"), "orders", 3);
        disk.createFolders(folder.path());
        log = world.await(open());
    }

    public static TestLog withSegmentsOf(long bytes) throws Exception {
        return new TestLog(1, new LogSettings(bytes, Duration.ofSeconds(60)));
    }

    /** In format 1 its record takes 64 bytes at the end of a batch, and 66 before. */
    public static TestMessage message(long offset) {
        return TestMessage.of(offset, "message %022d".formatted(offset));
    }

    public static List<TestMessage> messages(long from, long to) {
        return LongStream.range(from, to).mapToObj(TestLog::message).toList();
    }

    public Promise<PartitionLog> open() {
        io = machine.boot();
        return PartitionLog.open(io, folder, settings, Optional.empty(), LogCommons.of(io, Optional.empty()));
    }

    public void restart(Crash how) throws Exception {
        machine.crash(how);
        log = world.await(open());
    }

    /** Appends the next messages, each as a batch of its own. */
    public void append(int count) throws Exception {
        for (int i = 0; i < count; i++) {
            appendBatch(1);
        }
    }

    public long appendBatch(int count) throws Exception {
        long next = log.view().endOffset();
        return world.await(log.append(batch(null, next, next + count)));
    }

    public RecordBatch batch(ProducerStamp producer, long from, long to) {
        return TestMessage.batch(format, codec, producer, messages(from, to));
    }

    public List<TestMessage> readFrom(long offset) throws Exception {
        return readFrom(offset, log::read);
    }

    public List<TestMessage> readFrom(long offset, Function<ReadRange, Promise<Records>> reader) throws Exception {
        List<TestMessage> messages = new ArrayList<>();
        for (long next = offset; next < log.view().endOffset(); ) {
            Records records = world.await(reader.apply(ReadRange.of(next, Long.MAX_VALUE, 100_000)));
            messages.addAll(TestMessage.in(records));
            next = records.endOffset();
        }
        return messages;
    }

    public void maintainAfter(Duration wait) {
        world.advance(wait);
        log.maintain();
        world.advance(Duration.ofMillis(50));
    }

    public List<Long> segments() throws IOException {
        List<Long> bases = new ArrayList<>();
        folder.listSegments(bases::add);
        return bases.stream().sorted().toList();
    }

    public ByteBuffer bytesOf(Path file) throws IOException {
        return disk.readAll(file, Integer.MAX_VALUE).orElseThrow();
    }

    public void edit(Path file, Edit edit) throws IOException {
        try (OpenFile open = disk.open(file, FileSystem.Mode.WRITE)) {
            edit.apply(open);
            open.sync();
        }
    }

    public interface Edit {
        void apply(OpenFile file) throws IOException;
    }
}
