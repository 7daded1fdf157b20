package dev.sq.internal.storage.commit;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads a commit log without changing anything, for {@code sq wal verify}. Its node may be running. Blocking code. */
public final class CommitLogInspector {
    /**
     * What a commit log holds.
     *
     * @param appends those that their segments may lack until the next start
     */
    public record Report(long appends, List<String> problems) {}

    private CommitLogInspector() {}

    public static Report inspect(CommitFolder folder) throws IOException {
        Progress progress = Progress.read(folder).orElse(null);
        if (progress == null) {
            boolean hasFrames = folder.files().list(folder.path()).stream().anyMatch(name -> name.endsWith(".log"));
            return new Report(0, hasFrames ? List.of(folder.progress() + " is missing or damaged") : List.of());
        }
        List<Long> bad = new ArrayList<>();
        long[] appends = {0};
        Coverage coverage = new Coverage(Optional.of(progress));
        FrameReader.read(folder, progress.run(), progress.firstNeeded(), new FrameReader.Visitor() {
            @Override
            public void frame(Frame frame) {
                appends[0] += frame.entries().size();
                // A later frame would vouch for one that a running node was still writing when it was read.
                if (frame.sequence() < progress.syncedEnd()) {
                    coverage.add(frame);
                }
            }

            @Override
            public boolean wants(Frame.Entry entry) {
                return true;
            }

            @Override
            public void entry(Frame frame, Frame.Entry entry, @Nullable ByteBuffer bytes) {
                if (bytes == null) {
                    bad.add(frame.sequence());
                }
            }
        });
        bad.add(coverage.lastMissing());
        // It may also have written over frames that it no longer needs.
        long stillNeeded = Progress.read(folder)
                .filter(latest -> latest.run() == progress.run())
                .map(Progress::firstNeeded)
                .orElse(Long.MAX_VALUE);
        return new Report(
                appends[0],
                bad.stream()
                        .filter(sequence -> sequence >= stillNeeded && coverage.isNeeded(sequence))
                        .distinct()
                        .sorted()
                        .map(sequence -> Replay.describeDamage(folder, sequence))
                        .toList());
    }
}
