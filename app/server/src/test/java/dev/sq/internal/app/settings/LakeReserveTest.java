package dev.sq.internal.app.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.lake.LakeSettings;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.store.Store;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LakeReserveTest {
    @TempDir
    Path folder;

    private LakeSettings withReserve(double timesTheFreeSpace) throws IOException {
        long reserve = (long) (Files.getFileStore(folder).getUsableSpace() * timesTheFreeSpace);
        return ServeSettings.from(Map.of("SQ_DATA_DIR", folder.toString(), "SQ_RESERVE_BYTES", "" + reserve))
                .lake(Map.of());
    }

    private static Store storeOf(LakeSettings settings) throws IOException {
        return settings.site().opener().open(settings.site().storeUrl(), true);
    }

    @Test
    void onlyUrgentWritesUseTheReserveAndOnlyHalfOfIt() throws IOException {
        try (Store roomy = storeOf(withReserve(0.5));
                Store full = storeOf(withReserve(1.5));
                Store fuller = storeOf(withReserve(3))) {
            roomy.put("ordinary", new byte[1]);
            assertThatThrownBy(() -> full.put("refused", new byte[1])).hasMessageContaining("SQ_RESERVE_BYTES");
            full.urgent().put("urgent", new byte[1]);
            assertThatThrownBy(() -> fuller.urgent().put("refused", new byte[1]))
                    .hasMessageContaining("half of SQ_RESERVE_BYTES");

            fuller.delete("ordinary");

            assertThat(folder.resolve("@lake").toFile().list()).containsExactlyInAnyOrder(".sq-store", "urgent");
        }
    }

    @Test
    void aStoreThatIsOnlyLookedAtIsNotMade() throws IOException {
        Site site = withReserve(0).site();

        site.opener().open(site.storeUrl(), false).close();

        assertThat(folder).isEmptyDirectory();
    }

    @Test
    void theCacheStaysOutOfTheReserve() throws IOException {
        withReserve(0.5).cacheDisk().require(1);

        assertThatThrownBy(() -> withReserve(1.5).cacheDisk().require(1)).hasMessageContaining("SQ_RESERVE_BYTES");
    }
}
