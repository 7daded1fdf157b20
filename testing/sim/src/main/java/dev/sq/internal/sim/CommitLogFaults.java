package dev.sq.internal.sim;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.sq.internal.io.sim.SimFileSystem;
import dev.sq.internal.storage.commit.CommitFolder;
import dev.sq.internal.storage.commit.CommitLogSettings;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;

/** Makes a node's commit log work hard, and damages it. It reads the files by the documented layout. */
final class CommitLogFaults {
    private static final String MAGIC = "SQCF";
    private static final int SEQUENCE_AT = 14;

    /** A frame that has a later one after it in its file. */
    private record Frame(Path file, long sequence, int from, int to) {}

    private CommitLogFaults() {}

    /** Most seeds use the commit log even for one partition, with files that fill quickly and appends that are too large. */
    static CommitLogSettings settingsOf(long seed) {
        Dice dice = new Dice(new SplittableRandom(~seed));
        return dice.chance(0.35)
                ? CommitLogSettings.DEFAULT
                : new CommitLogSettings(
                        dice.chance(0.8) ? 1 : 2,
                        256 << dice.random().nextInt(6),
                        1024L << dice.random().nextInt(7),
                        dice.millis(300, 10_000),
                        dice.millis(300, 4000));
    }

    /**
     * Flips a bit in one of the latest frames of a stopped node, and returns whether it had any. The very last is spared,
     * since damage to it passes for a torn write, which is the blind spot that the guarantees name.
     */
    static boolean flipFrame(SimNode node, Dice dice) throws IOException {
        SimFileSystem disk = node.machine().disk();
        List<Frame> frames = new ArrayList<>();
        for (Path file : CommitFolder.in(disk, node.dataFolder()).logs()) {
            ByteBuffer bytes = disk.readAll(file, Integer.MAX_VALUE)
                    .orElse(ByteBuffer.allocate(0))
                    .order(LITTLE_ENDIAN);
            String text = ISO_8859_1.decode(bytes.duplicate()).toString();
            for (int at = text.indexOf(MAGIC), next; at >= 0; at = next) {
                next = text.indexOf(MAGIC, at + 1);
                if (next >= 0
                        && next + SEQUENCE_AT + Long.BYTES <= bytes.limit()
                        && bytes.getLong(next + SEQUENCE_AT) == bytes.getLong(at + SEQUENCE_AT) + 1) {
                    frames.add(new Frame(file, bytes.getLong(at + SEQUENCE_AT), at, next));
                }
            }
        }
        frames.sort(Comparator.comparingLong(Frame::sequence).reversed());
        // The frame that follows the latest may be torn, and would then vouch for nothing.
        if (frames.size() < 2) {
            return false;
        }
        Frame frame = dice.pick(frames.subList(1, Math.min(frames.size(), 4)));
        disk.flipBit(frame.file(), dice.random().nextInt(frame.from(), frame.to()));
        return true;
    }
}
