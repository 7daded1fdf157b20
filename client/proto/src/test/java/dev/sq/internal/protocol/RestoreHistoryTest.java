package dev.sq.internal.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import com.google.protobuf.ByteString;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

class RestoreHistoryTest {
    /** A registry entry: its key on one line, and its value on the next. */
    private static final Path GOLDEN = Path.of(System.getProperty("sq.root"), "client/proto/golden/restore-v1");

    private static RegistryEntry entry(long revision, String key, String value) {
        return RegistryEntry.newBuilder()
                .setRevision(revision)
                .setKey(key)
                .setValue(ByteString.copyFromUtf8(value))
                .build();
    }

    @Test
    void theGoldenEntryIsReadAndWrittenTheSame() throws IOException {
        List<String> lines = Files.readAllLines(GOLDEN);
        Map<Integer, Long> ends = Map.of(0, 5000L, 2, 17L);

        assertThat(RestoreHistory.of(List.of(entry(1, lines.get(0), lines.get(1))))
                        .restores())
                .containsExactly(new RestoreHistory.Restore(1767225600000L, ends));
        PutEntryRequest written = RestoreHistory.entryOf("a1b2", 1767225600000L, new TreeMap<>(ends));
        assertThat(lines).containsExactly(written.getKey(), written.getValue().toStringUtf8());
    }

    @Test
    void aReaderGoesBackToTheLowestEndThatItHasNotSeen() {
        RestoreHistory history = RestoreHistory.of(
                List.of(entry(3, "t/30", "1 0:8"), entry(1, "t/10", "1 0:2"), entry(2, "t/20", "1 0:5")));

        assertThat(history.resumeAt(RestoreHistory.NONE, 0, 9)).isEqualTo(2);
        assertThat(history.resumeAt(10, 0, 9)).isEqualTo(5);
        assertThat(history.resumeAt(10, 1, 9)).isEqualTo(9);
        assertThat(history.resumeAt(history.latestId(), 0, 9)).isEqualTo(9);
    }

    @Test
    void aLaterVersionIsRefused() {
        assertThatIllegalStateException()
                .isThrownBy(() -> RestoreHistory.of(List.of(entry(1, "t/10", "2 0:2"))))
                .withMessageContaining("later version");
    }
}
