package dev.sq.internal.schema.load;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.sq.internal.schema.Field;
import dev.sq.internal.schema.Mask;
import dev.sq.internal.schema.Type;
import dev.sq.internal.schema.Type.Scalar;
import dev.sq.internal.schema.load.LoadOptions.DateOrder;
import dev.sq.internal.schema.load.LoadOptions.DecimalMark;
import dev.sq.internal.schema.load.LoadOptions.Format;
import java.io.IOException;
import java.io.StringReader;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;

/** Loads text as orders. Results have apostrophes for quotes, to keep expectations short. */
final class Loads {
    private static final Type.Struct ORDER = new Type.Struct(List.of(
            new Field("orderId", Scalar.TEXT, true, false, Mask.NONE),
            optional("note", Scalar.TEXT),
            optional("count", Scalar.INT),
            optional("price", Scalar.DOUBLE),
            optional("paid", Scalar.BOOLEAN),
            optional("due", Scalar.DATE),
            optional("at", Scalar.TIMESTAMP),
            optional("extra", Scalar.JSON),
            optional("tags", new Type.ListOf(Scalar.TEXT)),
            optional("stock", new Type.MapOf(Scalar.LONG)),
            optional(
                    "address",
                    new Type.Struct(List.of(optional("city", Scalar.TEXT), optional("zipCode", Scalar.TEXT))))));

    private final Format format;
    Character separator;
    DateOrder dateOrder;
    DecimalMark decimalMark;
    ZoneId timeZone = ZoneOffset.UTC;
    List<String> ignored = List.of();
    String published;

    Loads(Format format) {
        this.format = format;
    }

    private static Field optional(String name, Type type) {
        return new Field(name, type, false, false, Mask.NONE);
    }

    List<String> envelopes(String text) throws IOException {
        return envelopes(() -> new StringReader(text));
    }

    List<String> envelopes(Loader.Text text) throws IOException {
        LoadOptions options = new LoadOptions(format, separator, dateOrder, decimalMark, timeZone, ignored, published);
        List<String> envelopes = new ArrayList<>();
        Loader.survey(text, "shop.order.placed", ORDER, options, Instant.parse("2026-06-01T00:00:00Z"))
                .forEach((envelope, _) -> envelopes.add(new String(envelope, UTF_8).replace('"', '\'')));
        return envelopes;
    }

    List<String> contents(String text) throws IOException {
        return envelopes(text).stream()
                .map(envelope -> envelope.replaceFirst(".*'content':(.*)}", "$1"))
                .toList();
    }

    String refusal(String text) {
        return assertThrows(LoadException.class, () -> envelopes(text)).getMessage();
    }
}
