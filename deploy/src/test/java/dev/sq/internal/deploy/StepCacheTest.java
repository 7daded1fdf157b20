package dev.sq.internal.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StepCacheTest {
    @TempDir
    Path folder;

    private final List<String> done = new ArrayList<>();

    @Test
    void theTwoLastUsedResultsAreKept() throws Exception {
        step("1", "a");
        Path evicted = step("1", "b");
        step("1", "a");
        step("1", "c");
        step("1", "a");

        assertThat(done).containsExactly("a", "b", "c");
        assertThat(evicted).doesNotExist();
    }

    @Test
    void aNewPipelineOrADeletedResultDoesTheWorkAgain() throws Exception {
        step("1", "a");
        FileTrees.delete(step("2", "a"));
        step("2", "a");

        assertThat(done).containsExactly("a", "a", "a");
    }

    @Test
    void whatAFailedStepLeftIsNotUsed() throws Exception {
        try (StepCache steps = open("1")) {
            assertThatThrownBy(() -> steps.step("step", new Fingerprint().add("a"), result -> {
                        Files.createFile(result.resolve("half"));
                        throw new IOException("no space");
                    }))
                    .hasMessage("no space");
            assertThat(steps.latest("step")).isEmpty();
        }

        assertThat(step("1", "a")).isEmptyDirectory();
        assertThat(done).containsExactly("a");
    }

    @Test
    void aKeyFollowsContentNameAndModeButNotTime() throws IOException {
        Path file = Files.writeString(folder.resolve("file"), "one");
        String original = key();
        FileTime time = FileTime.fromMillis(1000);
        Files.setLastModifiedTime(file, time);
        assertThat(key()).isEqualTo(original);

        Files.setLastModifiedTime(Files.writeString(file, "two"), time);
        String edited = key();
        Path moved = Files.move(file, folder.resolve("other"));
        String renamed = key();
        FileTrees.writeScript(moved, "two");
        assertThat(List.of(original, edited, renamed, key())).doesNotHaveDuplicates();
    }

    private String key() throws IOException {
        return new Fingerprint().add(folder, FileTrees.filesUnder(folder)).finish();
    }

    private Path step(String version, String input) throws Exception {
        try (StepCache steps = open(version)) {
            return steps.step("step", new Fingerprint().add(input), _ -> done.add(input));
        }
    }

    private StepCache open(String version) throws IOException {
        return StepCache.open(folder, version, new PrintWriter(Writer.nullWriter()));
    }
}
