package dev.sq.internal.app.cli.topics;

import dev.sq.internal.app.settings.UnitReaders;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that give a topic its settings. */
final class SettingFlags {
    @Option(
            names = "--retention",
            paramLabel = "TIME",
            converter = UnitReaders.Time.class,
            description = "How long to keep messages; 0 is for ever. A new topic's default is the node's setting.")
    private @Nullable Duration age;

    @Option(
            names = "--retention-bytes",
            paramLabel = "SIZE",
            converter = UnitReaders.Size.class,
            description = "How much each partition keeps; 0 is no limit. A new topic's default is the node's setting.")
    private @Nullable Long bytes;

    @Option(
            names = "--set",
            paramLabel = "KEY=VALUE",
            description =
                    "A setting by Kafka's name: segment.format, retention.ms or retention.bytes. An empty value is the node's default. Repeat it for several.")
    private Map<String, String> config = new LinkedHashMap<>();

    boolean isEmpty() {
        return age == null && bytes == null && config.isEmpty();
    }

    Map<String, String> config() {
        return config;
    }

    Optional<Long> millis() {
        return Optional.ofNullable(age).map(Duration::toMillis);
    }

    Optional<Long> bytes() {
        return Optional.ofNullable(bytes);
    }
}
