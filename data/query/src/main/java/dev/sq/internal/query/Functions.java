package dev.sq.internal.query;

import static dev.sq.internal.query.QueryException.invalid;

import java.util.List;
import java.util.Set;

/** Which functions a query may call. A test holds these lists against DuckDB's catalog, so an upgrade cannot add to them unseen. */
final class Functions {
    private static final List<String> TABLE = List.of("generate_series", "json_each", "json_tree", "range", "unnest");

    /** They tell of the engine, bind other SQL, or change something. */
    private static final Set<String> REFUSED = Set.of(
            "currval",
            "format_type",
            "get_block_size",
            "getvariable",
            "in_search_path",
            "index_key",
            "json_deserialize_sql",
            "json_serialize_plan",
            "json_serialize_sql",
            "nextval",
            "parse_duckdb_log_message",
            "setseed",
            "setval",
            "sleep_ms",
            "stats",
            "txid_current",
            "vector_type",
            "write_log");

    private static final List<String> REFUSED_PREFIXES = List.of("__internal", "current_", "duckdb_", "pg_", "pragma_");

    private static final Set<String> CLOCKS =
            Set.of("current_date", "current_localtime", "current_localtimestamp", "current_time", "current_timestamp");

    private Functions() {}

    static void requireTable(String name) throws QueryException {
        if (!TABLE.contains(Sql.fold(name))) {
            throw invalid("the table function " + name + " is not allowed; these are: " + String.join(", ", TABLE));
        }
    }

    static void requireScalar(String name) throws QueryException {
        if (!isAllowed(Sql.fold(name))) {
            throw invalid("the function " + name + " is not allowed");
        }
    }

    static boolean isAllowed(String name) {
        return CLOCKS.contains(name)
                || (!REFUSED.contains(name) && REFUSED_PREFIXES.stream().noneMatch(name::startsWith));
    }
}
