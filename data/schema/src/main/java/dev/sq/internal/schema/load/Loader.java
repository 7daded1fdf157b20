package dev.sq.internal.schema.load;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.schema.Type;
import java.io.IOException;
import java.io.Reader;
import java.time.Instant;
import java.time.ZoneOffset;
import org.jspecify.annotations.Nullable;

/** The envelopes of one file. It holds one row at a time, and reads the file again for each pass. */
public final class Loader {
    /** Text that can be read from its start many times. A byte-order mark is already gone. */
    public interface Text {
        Reader open() throws IOException;
    }

    /** Takes envelopes as UTF-8 JSON, each with the line on which its row starts. */
    public interface Sink {
        /** Returns whether to go on. */
        boolean accept(byte[] envelope, long line) throws IOException;
    }

    private final Text text;
    private final Columns columns;
    private final Contents contents;
    private final Envelopes envelopes;
    private final @Nullable CsvLayout layout;

    private Loader(Text text, String event, Type.Struct root, LoadOptions options, Instant now) throws IOException {
        this.text = text;
        this.columns = new Columns(root, options);
        this.contents = new Contents(
                columns, new Scalars(options, now.atOffset(ZoneOffset.UTC).getYear()));
        this.envelopes = new Envelopes(event, root, columns, contents, options, now);
        try (Reader in = text.open()) {
            this.layout = switch (options.format()) {
                case CSV -> CsvLayout.find(in, columns, options.separator());
                case JSON -> null;
            };
        }
    }

    /** Reads the text once, to learn how each column writes its dates and numbers. */
    public static Loader survey(Text text, String event, Type.Struct root, LoadOptions options, Instant now)
            throws IOException {
        Loader loader = new Loader(text, event, root, options, now);
        loader.pass(null);
        loader.contents.finishSurvey();
        return loader;
    }

    /** Gives the same envelopes each time. A value that stays ambiguous throws only here, after the rows before it. */
    public void forEach(Sink sink) throws IOException {
        pass(sink);
    }

    private void pass(@Nullable Sink sink) throws IOException {
        try (Reader in = text.open()) {
            Rows rows = layout == null ? new JsonRows(in, columns) : new CsvRows(in, layout, columns);
            long sequence = 0;
            for (Rows.Row row = rows.next(); row != null; row = rows.next()) {
                JsonNode envelope;
                try {
                    envelope = envelopes.wrap(row.values(), ++sequence);
                } catch (LoadException wrong) {
                    throw wrong.at(row.line());
                }
                if (sink != null && !sink.accept(LenientJson.bytesOf(envelope), row.line())) {
                    return;
                }
            }
        }
    }
}
