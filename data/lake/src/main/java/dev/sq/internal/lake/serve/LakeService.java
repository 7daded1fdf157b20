package dev.sq.internal.lake.serve;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.Query;
import dev.sq.internal.query.QueryException;
import dev.sq.internal.query.Results;
import dev.sq.internal.query.Results.Column;
import dev.sq.internal.schema.Schema;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.apache.iceberg.TableMetadata;

/** The lake as its users meet it. Thread-safe. */
public final class LakeService {
    private static final int QUERY_ATTEMPTS = 3;

    private final LakeCluster cluster;
    private final Catalog catalog;
    private final LakeOpener opener;
    private final Queries queries;
    private final Site site;
    private final Problems problems;

    public LakeService(
            LakeCluster cluster, Catalog catalog, LakeOpener opener, Queries queries, Site site, Problems problems) {
        this.problems = problems;
        this.cluster = cluster;
        this.catalog = catalog;
        this.opener = opener;
        this.queries = queries;
        this.site = site;
    }

    /** A purge deletes files at once, so a query that has given nothing yet is planned again if one is gone. */
    public void query(Query query, Predicate<String> isPermitted, Results results)
            throws QueryException, IOException, InterruptedException {
        for (int attempt = 1; ; attempt++) {
            LateStart late = new LateStart(results);
            try {
                View view = opener.view();
                queries.run(
                        view, view.publicNames().stream().filter(isPermitted).toList(), query, late);
                late.begin();
                return;
            } catch (QueryException failure) {
                if (failure.reason() != QueryException.Reason.FILE_GONE || late.hasBegun || attempt == QUERY_ATTEMPTS) {
                    throw failure;
                }
            }
        }
    }

    public LakeStatus status() {
        return LakeStatus.of(cluster, catalog.read(), opener, problems);
    }

    /** The topics that the lake is to read, whether they exist yet or not. */
    public List<String> topics() {
        return catalog.read().getDeclared().getTopicsList();
    }

    public Optional<Schema> schema(String event) {
        return new Schemas(cluster.registry()).latest(event);
    }

    public List<String> tables() {
        return opener.view().publicNames();
    }

    /** It has the latest schema, so for other engines too a new mask hides a column at once. */
    public Optional<TableMetadata> metadata(String table) {
        View view = opener.view();
        if (!view.publicNames().contains(table)) {
            return Optional.empty();
        }
        return view.definition(table).flatMap(definition -> {
            if (view.metadataFollows(definition)) {
                return view.metadata(table);
            }
            try (Transaction transaction = new Transaction(view)) {
                transaction.change(definition);
                transaction.commit();
                return opener.view().metadata(table);
            } catch (Transaction.Outdated again) {
                return metadata(table);
            }
        });
    }

    /** What only admins may do. */
    public Administration administration() {
        return new Administration(cluster, catalog, opener, site, problems);
    }

    /** Holds the columns back until the first row. */
    private static final class LateStart implements Results {
        private final Results results;
        private List<Column> columns = List.of();
        boolean hasBegun;

        LateStart(Results results) {
            this.results = results;
        }

        @Override
        public void start(List<Column> given) {
            columns = given;
        }

        @Override
        public void row(JsonNode values) throws IOException {
            begin();
            results.row(values);
        }

        void begin() throws IOException {
            if (!hasBegun) {
                hasBegun = true;
                results.start(columns);
            }
        }
    }
}
