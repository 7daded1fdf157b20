package dev.sq.internal.app.cli.topics;

import dev.sq.internal.app.settings.UnitReaders;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that set how much of a topic is kept. */
final class RetentionFlags {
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

    Optional<Long> millis() {
        return Optional.ofNullable(age).map(Duration::toMillis);
    }

    Optional<Long> bytes() {
        return Optional.ofNullable(bytes);
    }
}
