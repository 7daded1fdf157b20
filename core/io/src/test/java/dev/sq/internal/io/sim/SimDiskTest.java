package dev.sq.internal.io.sim;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.sim.SimMachine.Crash;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.Set;
import org.junit.jupiter.api.Test;

class SimDiskTest {
    private static final Path FILE = Path.of("/file");
    private static final String SYNCED = "s".repeat(700);
    private static final String UNSYNCED = "u".repeat(3000);

    private SimMachine machine = new SimMachine(new SimWorld(1));

    private void append(String text, boolean sync) throws IOException {
        try (OpenFile file = machine.disk().open(FILE, FileSystem.Mode.WRITE)) {
            file.write(file.size(), UTF_8.encode(text));
            if (sync) {
                file.sync();
            }
        }
    }

    private String content() throws IOException {
        return machine.disk()
                .readAll(FILE, 10_000)
                .map(bytes -> US_ASCII.decode(bytes).toString())
                .orElse("missing");
    }

    /** What is found after a power loss, under each of many seeds. */
    private Set<String> outcomes(Jobs.Action before) throws IOException {
        Set<String> outcomes = new HashSet<>();
        for (long seed = 0; seed < 200; seed++) {
            machine = new SimMachine(new SimWorld(seed));
            before.run();
            machine.crash(Crash.POWER_LOSS);
            outcomes.add(content());
        }
        return outcomes;
    }

    @Test
    void unsyncedWritesAreKeptLostOrTorn() throws IOException {
        Set<String> outcomes = outcomes(() -> {
            machine.disk().replace(FILE, UTF_8.encode(SYNCED));
            append(UNSYNCED, false);
        });

        assertThat(outcomes).allMatch(found -> found.startsWith(SYNCED)).contains(SYNCED, SYNCED + UNSYNCED);
        assertThat(outcomes).as("a later sector without an earlier one").anyMatch(found -> found.contains("\0u"));
    }

    @Test
    void aSyncedFileIsLostUnlessItsFolderIsSyncedToo() throws IOException {
        assertThat(outcomes(() -> append(SYNCED, true))).containsExactlyInAnyOrder(SYNCED, "missing");
    }

    @Test
    void aKillKeepsThePageCache() throws IOException {
        append(UNSYNCED, false);
        machine.crash(Crash.KILL);

        assertThat(content()).isEqualTo(UNSYNCED);
    }

    @Test
    void aSecondSyncDoesNotSaveWhatAFailedOneDropped() throws IOException {
        Set<String> outcomes = outcomes(() -> {
            machine.disk().replace(FILE, UTF_8.encode(SYNCED));
            machine.disk().failNextSync(_ -> true);
            assertThatThrownBy(() -> append(UNSYNCED, true)).hasMessageContaining("Input/output error");
            append("", true);
            assertThat(content()).isEqualTo(SYNCED + UNSYNCED);
        });

        assertThat(outcomes).anyMatch(found -> found.contains("\0"));
    }

    @Test
    void aFullDiskTakesWhatFitsUntilItIsCleared() throws IOException {
        machine.disk().fillUp(10);
        assertThatThrownBy(() -> append(UNSYNCED, false)).isInstanceOf(DiskFullException.class);
        assertThat(content()).hasSize(10);

        machine.disk().clearFaults();
        append(UNSYNCED, true);
        assertThat(content()).hasSize(3010);
    }

    @Test
    void aFlipChangesOneBit() throws IOException {
        append("aaaa", true);
        machine.disk().flipBit(FILE, 2);

        assertThat(Integer.bitCount(
                        machine.disk().readAll(FILE, 4).orElseThrow().getInt() ^ 0x61616161))
                .isEqualTo(1);
    }
}
