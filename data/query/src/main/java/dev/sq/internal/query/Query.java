package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;

/**
 * A {@code SELECT}.
 *
 * @param parameters an array of scalars for {@code ?} or {@code $1}, or an object of them for {@code $name}
 */
public record Query(String sql, JsonNode parameters) {
    public Query(String sql) {
        this(sql, JsonNodeFactory.instance.arrayNode());
    }
}
