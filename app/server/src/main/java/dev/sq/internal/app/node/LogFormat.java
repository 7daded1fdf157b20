package dev.sq.internal.app.node;

import com.google.gson.JsonObject;
import dev.sq.internal.access.Secrets;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.logging.ConsoleHandler;
import java.util.logging.Formatter;
import java.util.logging.Level;
import java.util.logging.LogManager;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** How log lines are written to standard error. */
public enum LogFormat {
    /** Time, level, source and message. */
    PRETTY,
    /** One object for each line. */
    JSON,
    /** Level and message. */
    SHORT;

    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSS'Z'").withZone(ZoneOffset.UTC);

    /** The logging framework holds loggers weakly, and would forget the level of one that is not kept here. */
    private static final List<Logger> LIBRARIES = Stream.of("io.microraft", "io.grpc", "software.amazon", "org.apache")
            .map(Logger::getLogger)
            .toList();

    /** Reads the value of {@code LOG_LEVEL}. */
    public static final class Reader implements ITypeConverter<LogFormat> {
        @Override
        public LogFormat convert(String text) {
            return Stream.of(values())
                    .filter(format -> format.name().equalsIgnoreCase(text))
                    .findFirst()
                    .orElseThrow(() -> new TypeConversionException("'" + text + "' is not pretty, json or short"));
        }
    }

    /** Sends all logging in this process to standard error in this format. */
    public void install(Level least, boolean verbose) {
        LogManager.getLogManager().reset();
        ConsoleHandler handler = new ConsoleHandler();
        handler.setFormatter(new Formatter() {
            @Override
            public String format(LogRecord entry) {
                return Secrets.hide(line(entry, String.valueOf(formatMessage(entry)))) + "\n";
            }
        });
        Logger.getLogger("").addHandler(handler);
        Logger.getLogger("").setLevel(least);
        LIBRARIES.forEach(library -> library.setLevel(verbose ? Level.INFO : Level.SEVERE));
    }

    private String line(LogRecord entry, String message) {
        int severity = entry.getLevel().intValue();
        String level =
                severity >= Level.SEVERE.intValue() ? "ERROR" : severity >= Level.WARNING.intValue() ? "WARN" : "INFO";
        String logger = String.valueOf(entry.getLoggerName());
        String source = logger.substring(logger.lastIndexOf('.') + 1);
        String trace = stackTrace(entry.getThrown());
        String text = message.replaceAll("\\p{Cc}+", " ") + (trace.isEmpty() ? "" : "\n" + trace);
        return switch (this) {
            case PRETTY -> "%s %-5s %s: %s".formatted(TIME.format(entry.getInstant()), level, source, text);
            case SHORT -> level + " " + text;
            case JSON -> {
                JsonObject object = new JsonObject();
                object.addProperty("time", TIME.format(entry.getInstant()));
                object.addProperty("level", level);
                object.addProperty("source", source);
                object.addProperty("message", message);
                if (!trace.isEmpty()) {
                    object.addProperty("error", trace);
                }
                yield object.toString();
            }
        };
    }

    private static String stackTrace(@Nullable Throwable thrown) {
        StringWriter trace = new StringWriter();
        if (thrown != null) {
            thrown.printStackTrace(new PrintWriter(trace));
        }
        return trace.toString().stripTrailing();
    }
}
