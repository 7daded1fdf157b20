package dev.sq.internal.app.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.client.HeapShares;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.ProducerLimits;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine.Model.CommandSpec;

class ServeSettingsTest {
    private static final ProducerLimits PRODUCERS =
            ProducerLimits.DEFAULT.withNodeBytes(HeapShares.ofThisProcess().producerBytes());

    private static NodeSettings node(Map<String, String> variables) {
        return ServeSettings.from(variables).node(6060, 9092, Optional.empty(), Optional.empty());
    }

    @Test
    void theDefaultsAreTheDocumentedOnes() {
        NodeSettings node = node(Map.of());

        assertThat(node.nodeId()).isEqualTo("node-1");
        assertThat(node.address()).isEqualTo("127.0.0.1:6060");
        assertThat(node.dataFolder()).isEqualTo(Path.of("data").toAbsolutePath());
        assertThat(node.log()).isEqualTo(new LogSettings(64 << 20, Duration.ofSeconds(60)).withProducers(PRODUCERS));
        assertThat(List.of(node.heartbeatInterval(), node.replicationTimeout())).containsOnly(Duration.ofSeconds(5));
        assertThat(node.failureThreshold()).isEqualTo(3);
        assertThat(ServeSettings.from(Map.of()).httpHost().toString()).isEqualTo("127.0.0.1:6062");
        assertThat(ServeSettings.from(Map.of()).broker("").maxMessageBytes()).isEqualTo(1 << 20);
    }

    @Test
    void valuesTakeUnitsOrBareNumbersWhereTheNameHasOne() {
        NodeSettings node = node(Map.of(
                "SQ_SEGMENT_BYTES",
                "4096",
                "SQ_SEGMENT_AGE",
                "1.5m",
                "SQ_HEARTBEAT_INTERVAL_MS",
                "200",
                "SQ_CATCH_UP_RATE",
                "2 MB",
                "SQ_SEEDS",
                "a:1, [::1]:2",
                "SQ_HOST",
                "0.0.0.0:6060",
                "SQ_INSECURE",
                "true",
                "SQ_ADVERTISED_HOST",
                "sq-1:7000",
                "SQ_NODE_ID",
                ""));

        assertThat(node.log()).isEqualTo(new LogSettings(4096, Duration.ofSeconds(90)).withProducers(PRODUCERS));
        assertThat(node.heartbeatInterval()).isEqualTo(Duration.ofMillis(200));
        assertThat(node.catchUpBytesPerSecond()).isEqualTo(2_000_000);
        assertThat(node.seeds()).containsExactly("a:1", "[::1]:2");
        assertThat(node.address()).isEqualTo("sq-1:7000");
    }

    @ParameterizedTest
    @CsvSource({
        "SQ_SEGMENT_BYTES, lots, not a size",
        "SQ_SEGMENT_BYTES, -1, not a size",
        "SQ_SEGMENT_BYTES, 12, from 1KiB",
        "SQ_SEGMENT_BYTES, 9999999999999TiB, too large",
        "SQ_SEGMENT_AGE, 60, with a unit",
        "SQ_SEGMENT_AGE, 0s, at least 1ms",
        "SQ_LOCAL_RETENTION, 999999d, a hundred years",
        "SQ_HOST, 6060, not an address",
        "SQ_HOST, localhost:99999, not an address",
        "SQ_SEEDS, sq_1:6060, not an address",
        "SQ_ADVERTISED_HOST, a..b:6060, not an address",
        "SQ_ADVERTISED_HOST, 0.0.0.0:6060, others can connect to",
        "SQ_NODE_ID, ../x, letters",
        "SQ_FAILURE_THRESHOLD, three, not an int",
        "SQ_MAX_MESSAGE_BYTES, 1GiB, to 32MiB",
        "SQ_OBJECT_STORE, ftp://x, s3://bucket",
        "SQ_SEGMENT_BYTE, 1MiB, is not a setting"
    })
    void aWrongValueIsNamed(String variable, String value, String cause) {
        assertThatThrownBy(() -> ServeSettings.from(Map.of(variable, value))).hasMessageContainingAll(variable, cause);
    }

    @Test
    void everySettingIsInTheManual() throws IOException {
        String manual = Files.readString(Path.of(System.getProperty("sq.root"), "docs/settings.md"));

        assertThat(CommandSpec.forAnnotatedObject(new ServeSettings()).options())
                .allSatisfy(option -> assertThat(manual).contains("`" + option.descriptionKey() + "`"));
    }
}
