package dev.sq.internal.query;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.net.URI;
import java.time.DateTimeException;
import java.util.List;
import java.util.NoSuchElementException;
import org.jspecify.annotations.Nullable;

/** Reads the pages of Trino's answer to one query, a row at a time, since a whole page as a tree could fill the heap. */
final class TrinoPages {
    private final QueryLimits limits;
    private @Nullable MeteredPage bytes;
    private @Nullable JsonParser parser;
    private @Nullable URI next;
    private List<TrinoType> types = List.of();
    private boolean namesNext;
    private boolean inRows;

    TrinoPages(QueryLimits limits) {
        this.limits = limits;
    }

    void turnTo(MeteredPage page) {
        bytes = page;
        parser = null;
        namesNext = false;
    }

    /** The page to ask for once this one is read, or to delete to cancel the query. Null at the end. */
    @Nullable
    URI next() {
        return next;
    }

    /** They are known by the first row, or else by the end. */
    List<Results.Column> columns() throws QueryException {
        if (types.isEmpty()) {
            throw malformed();
        }
        return types.stream().map(TrinoType::column).toList();
    }

    /** The next row of this page, or null. */
    @Nullable
    JsonNode row() throws QueryException, IOException {
        try {
            MeteredPage page = requireNonNull(bytes);
            parser = parser == null ? Json.MAPPER.createParser(page) : parser;
            return advance(parser, page);
        } catch (MeteredPage.Stopped stopped) {
            throw stopped.reason();
        } catch (JsonProcessingException
                | IllegalArgumentException
                | DateTimeException
                | IndexOutOfBoundsException
                | NoSuchElementException _) {
            throw malformed();
        }
    }

    private @Nullable JsonNode advance(JsonParser page, MeteredPage meter) throws QueryException, IOException {
        if (!page.hasCurrentToken() && page.nextToken() != JsonToken.START_OBJECT) {
            throw malformed();
        }
        while (!inRows || page.nextToken() != JsonToken.START_ARRAY) {
            inRows = false;
            String member = page.nextFieldName();
            if (member == null) {
                page.close();
                // Until here the page's own address is kept, with which the query can be cancelled too.
                next = namesNext ? next : null;
                return null;
            } else if (page.nextToken() != JsonToken.VALUE_NULL) {
                take(member, page, meter);
            }
        }
        meter.begin(true);
        long start = page.currentLocation().getByteOffset();
        Values values = new Values();
        ArrayNode row = Json.NODES.arrayNode(types.size());
        for (TrinoType type : types) {
            page.nextToken();
            row.add(type.read(page, values, 0));
        }
        if (page.nextToken() != JsonToken.END_ARRAY) {
            throw malformed();
        } else if (page.currentLocation().getByteOffset() - start > QueryLimits.MAX_ROW_BYTES) {
            throw QueryLimits.rowTooLarge();
        }
        return row;
    }

    private void take(String member, JsonParser page, MeteredPage meter) throws QueryException, IOException {
        meter.begin(true);
        switch (member) {
            case "nextUri" -> {
                next = URI.create(page.getText());
                namesNext = true;
            }
            case "error" -> throw TrinoErrors.explain(Json.value(page), limits);
            case "columns" ->
                types = Json.value(page)
                        .valueStream()
                        .map(column -> TrinoType.of(column.path("name").asText(), column.path("typeSignature")))
                        .toList();
            case "data" -> {
                if (!page.hasToken(JsonToken.START_ARRAY)) {
                    throw malformed();
                }
                inRows = true;
            }
            default -> {
                meter.begin(false);
                page.skipChildren();
            }
        }
    }

    private static QueryException malformed() {
        return new QueryException(Reason.UNAVAILABLE, "the answer from Trino cannot be read");
    }
}
