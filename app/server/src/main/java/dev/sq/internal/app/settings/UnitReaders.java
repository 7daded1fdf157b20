package dev.sq.internal.app.settings;

import dev.sq.internal.protocol.Units;
import java.time.Duration;
import java.util.function.Function;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads the durations and sizes of flags and variables. */
public final class UnitReaders {
    private UnitReaders() {}

    /** A duration such as {@code 500ms} or {@code 7d}. Zero needs no unit. */
    public static final class Time implements ITypeConverter<Duration> {
        @Override
        public Duration convert(String text) {
            return read(text, Units::parseTime);
        }
    }

    /** A duration that must not be zero. */
    public static final class PositiveTime implements ITypeConverter<Duration> {
        @Override
        public Duration convert(String text) {
            return read(text, Units::parsePositiveTime);
        }
    }

    /** A duration for a setting whose name says milliseconds, so that a bare number will do. */
    public static final class Millis implements ITypeConverter<Duration> {
        @Override
        public Duration convert(String text) {
            return read(text.matches("\\d+") ? text + "ms" : text, Units::parsePositiveTime);
        }
    }

    /** A number of bytes such as {@code 4096} or {@code 64MiB}. */
    public static final class Size implements ITypeConverter<Long> {
        @Override
        public Long convert(String text) {
            return read(text, Units::parseSize);
        }
    }

    /** Picocli shows the message as it is only for its own exception. */
    private static <T> T read(String text, Function<String, T> parser) {
        try {
            return parser.apply(text);
        } catch (IllegalArgumentException wrong) {
            throw new TypeConversionException(wrong.getMessage());
        }
    }
}
