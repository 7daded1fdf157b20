package dev.sq.internal.app.cli.messages;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import com.google.gson.JsonObject;
import dev.sq.client.Registry;
import dev.sq.client.SqException;
import dev.sq.internal.app.cli.common.Progress;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.lake.LakeClient;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.schema.EventReader;
import dev.sq.internal.schema.InvalidEventException;
import dev.sq.internal.schema.Language;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.SchemaSource;
import dev.sq.internal.schema.load.LoadOptions;
import dev.sq.internal.schema.load.LoadOptions.DateOrder;
import dev.sq.internal.schema.load.LoadOptions.DecimalMark;
import dev.sq.internal.schema.load.LoadOptions.Format;
import dev.sq.internal.schema.load.Loader;
import dev.sq.proto.v1.ErrorReason;
import java.io.IOException;
import java.net.URLEncoder;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;
import picocli.CommandLine.TypeConversionException;

/** The part of {@code sq publish} that reads the rows of a file as events. */
final class LoadFlags {
    @Spec
    private CommandSpec flags;

    @Spec(Spec.Target.MIXEE)
    private CommandSpec command;

    @Option(
            names = "--format",
            paramLabel = "csv|json",
            description = "Publish each row as an event, once all are checked.")
    private @Nullable Format format;

    @Option(names = "--event", paramLabel = "NAME", description = "The event whose schema the rows follow.")
    private @Nullable String event;

    @Option(names = "--published", paramLabel = "COLUMN", description = "Says when each event happened. Default: now.")
    private @Nullable String published;

    @Option(names = "--ignore-column", paramLabel = "NAME", description = "Leave this column out.")
    private @Nullable List<String> ignoredColumns;

    @Option(
            names = "--separator",
            paramLabel = "CHARACTER|tab",
            converter = Separator.class,
            description = "Between the cells of CSV.")
    private @Nullable Character separator;

    @Option(names = "--date-order", paramLabel = "dmy|mdy|ymd", description = "Of dates such as 01/02/2026.")
    private @Nullable DateOrder dateOrder;

    @Option(names = "--decimal-mark", paramLabel = "point|comma", description = "Of numbers such as 1.234.")
    private @Nullable DecimalMark decimalMark;

    @Option(
            names = "--time-zone",
            paramLabel = "ZONE",
            converter = Zone.class,
            description = "Of times that name none. Default: UTC.")
    private @Nullable ZoneId timeZone;

    boolean isWanted() {
        return format != null;
    }

    void validate() {
        for (OptionSpec flag : flags.options()) {
            if (format == null && command.commandLine().getParseResult().hasMatchedOption(flag.longestName())) {
                throw new ParameterException(command.commandLine(), flag.longestName() + " needs --format");
            }
        }
        if (format != null && event == null) {
            throw new ParameterException(command.commandLine(), "--format needs --event");
        }
        if (format == Format.JSON && separator != null) {
            throw new ParameterException(command.commandLine(), "--separator needs --format csv");
        }
    }

    /** Only admins may read the registry's schemas. Others ask the lake, which shows the one that they need. */
    Schema schema(LakeClient lake) throws IOException, InterruptedException {
        try (Registry registry = lake.server().registry()) {
            return new Schemas(registry)
                    .latest(requireNonNull(event))
                    .orElseThrow(() ->
                            new IOException("the event " + event + " has no schema; run sq schema register first"));
        } catch (SqException refused) {
            if (refused.reason() != ErrorReason.ERROR_REASON_FORBIDDEN) {
                throw refused;
            }
            JsonObject found = lake.call("/v1/lake/schema?event=" + URLEncoder.encode(event, UTF_8), null);
            return Schema.parse(
                    requireNonNull(event),
                    new SchemaSource(
                            Language.valueOf(found.get("language").getAsString().toUpperCase(Locale.ROOT)),
                            found.get("text").getAsString(),
                            found.get("root").getAsString()));
        }
    }

    /** Reads every envelope as the lake will, so that none that is published ends in the error table. */
    Loader check(Loader.Text text, Schema schema, Terminal terminal) throws IOException {
        Loader rows = Loader.survey(
                text,
                requireNonNull(event),
                schema.root(),
                options(),
                Instant.now().truncatedTo(ChronoUnit.MICROS));
        EventReader reader = new EventReader(_ -> schema);
        AtomicLong checked = new AtomicLong();
        try (Progress _ = new Progress(terminal, () -> checked + " rows checked so far", checked::get)) {
            rows.forEach((envelope, line) -> {
                try {
                    reader.read(envelope, null);
                } catch (InvalidEventException invalid) {
                    throw new IOException("line " + line + ": " + invalid.getMessage(), invalid);
                }
                checked.incrementAndGet();
                return true;
            });
        }
        return rows;
    }

    private LoadOptions options() {
        return new LoadOptions(
                requireNonNull(format),
                separator,
                dateOrder,
                decimalMark,
                requireNonNullElse(timeZone, ZoneOffset.UTC),
                requireNonNullElse(ignoredColumns, List.of()),
                published);
    }

    static final class Separator implements ITypeConverter<Character> {
        @Override
        public Character convert(String text) {
            if (text.equalsIgnoreCase("tab") || text.equals("\\t")) {
                return '\t';
            }
            if (text.length() != 1 || "\"\r\n".contains(text)) {
                throw new TypeConversionException("expected tab, or one character that is not a quote or a line break");
            }
            return text.charAt(0);
        }
    }

    static final class Zone implements ITypeConverter<ZoneId> {
        @Override
        public ZoneId convert(String text) {
            try {
                return ZoneId.of(text);
            } catch (DateTimeException unknown) {
                throw new TypeConversionException("expected a zone such as Europe/Paris, +01:00 or UTC");
            }
        }
    }
}
