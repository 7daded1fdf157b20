package dev.sq.internal.app.cli.common;

import dev.sq.client.From;
import dev.sq.internal.app.settings.UnitReaders;
import dev.sq.internal.protocol.Units;
import java.time.Instant;
import java.util.Optional;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/**
 * A place in a partition, as written on the command line.
 *
 * @param isExact whether it is an offset or a time, and not merely an end of the log
 */
public record StartPosition(From place, boolean isExact) {
    public static final String LABEL = "earliest|latest|OFFSET|TIME";

    public static final class Reader implements ITypeConverter<StartPosition> {
        @Override
        public StartPosition convert(String text) {
            if (text.equalsIgnoreCase("earliest") || text.equalsIgnoreCase("latest")) {
                return new StartPosition(text.equalsIgnoreCase("latest") ? From.latest() : From.earliest(), false);
            }
            if (text.matches("\\d{1,18}")) {
                return new StartPosition(From.offset(Long.parseLong(text)), true);
            }
            Optional<Instant> time = text.matches("[\\d.]+[a-z]+")
                    ? Optional.of(Instant.now().minus(new UnitReaders.Time().convert(text)))
                    : Units.instant(text);
            return new StartPosition(
                    From.time(
                            time.orElseThrow(
                                    () -> new TypeConversionException(
                                            "'" + text
                                                    + "' is not earliest, latest, an offset, a time such as 2026-01-31T12:00:00Z, or an age such as 15m"))),
                    true);
        }
    }
}
