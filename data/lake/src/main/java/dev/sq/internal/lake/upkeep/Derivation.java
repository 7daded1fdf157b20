package dev.sq.internal.lake.upkeep;

import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.proto.DerivedTable;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Definition;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Row;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.Query;
import dev.sq.internal.query.QueryException;
import dev.sq.internal.query.Results;
import dev.sq.internal.query.Results.Column;
import java.io.IOException;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.iceberg.Schema;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.iceberg.util.DateTimeUtil;
import org.jspecify.annotations.Nullable;

/** Fills derived tables with the results of their queries. */
record Derivation(Lake lake, Queries queries, Problems problems, PoisonGuard guard) {
    private static final int MAX_DIGITS = 38;

    /** Words that may make a query give other rows from the same tables. One too many only costs a refresh. */
    private static final Pattern CHANGES_BY_ITSELF =
            Pattern.compile("\\b(now|today|ago|\\w*current_\\w+|local_?time\\w*|transaction_timestamp|\\w*sample)\\b"
                    + "|\\b(age|rand|\\w*random\\w*|uuid\\w*|\\w*shuffle)\\s*\\(");

    /** A table whose last refresh failed may have been emptied, so it is due whatever its input. */
    Job jobFor(View view, DerivedTable table) {
        String name = "refresh of " + table.getName();
        return Job.every(Duration.ofMillis(table.getRefreshMs()), name, now -> refresh(now, table))
                .dependingOn(
                        table, problems.all(view.state()).containsKey(name) ? Optional.empty() : inputOf(view, table));
    }

    /** All that the table's rows depend on, or nothing if they may change with the time or by chance. */
    static Optional<?> inputOf(View view, DerivedTable table) {
        String select = table.getSelect().toLowerCase(Locale.ROOT);
        return CHANGES_BY_ITSELF.matcher(select).find()
                ? Optional.empty()
                : Optional.of(permittedTo(view, table).stream()
                        .collect(Collectors.toMap(
                                name -> name,
                                name -> select.contains(name)
                                        ? view.stored(name)
                                        : view.stored(name).getSchemasList())));
    }

    private static List<String> permittedTo(View view, DerivedTable table) {
        List<DerivedTable> declared = view.state().getDeclared().getDerivedList();
        List<String> permitted = new ArrayList<>(view.publicNames());
        declared.subList(declared.indexOf(table), declared.size()).forEach(later -> permitted.remove(later.getName()));
        return permitted;
    }

    private void refresh(View view, DerivedTable table) throws QueryException, IOException, InterruptedException {
        try (Transaction transaction = new Transaction(view)) {
            queries.run(
                    view,
                    permittedTo(view, table),
                    new Query(table.getSelect()),
                    new Filling(transaction, table.getName()));
            transaction.commit();
        }
    }

    /** A table whose query fails, or is set aside, may hold what must go, so it is emptied until its query passes again. */
    void refreshOrEmptyAll(Failures failures) throws InterruptedException {
        View view = lake.view();
        for (DerivedTable table : view.state().getDeclared().getDerivedList()) {
            View now = lake.view();
            if (!now.state().getDeclared().equals(view.state().getDeclared())) {
                throw new Transaction.Outdated();
            }
            Job refresh = jobFor(now, table);
            try {
                refresh.runUnder(guard, now);
            } catch (Transaction.Outdated | InterruptedException notTheTablesFault) {
                throw notTheTablesFault;
            } catch (Exception failure) {
                problems.report(refresh.name(), failure);
                failures.attempt("empty the table " + table.getName(), () -> empty(now, table));
            }
        }
    }

    private static void empty(View view, DerivedTable table) {
        try (Transaction transaction = new Transaction(view)) {
            view.definition(table.getName())
                    .ifPresent(each -> transaction.change(each).replaceAll());
            transaction.commit();
        }
    }

    private static final class Filling implements Results {
        private final Transaction transaction;
        private final String name;
        private List<Column> columns = List.of();
        private @Nullable Definition table;

        Filling(Transaction transaction, String name) {
            this.transaction = transaction;
            this.name = name;
        }

        @Override
        public void start(List<Column> given) {
            columns = given;
            List<Types.NestedField> fields = new ArrayList<>();
            Set<String> names = new HashSet<>();
            for (Column column : columns) {
                if (!names.add(column.name().toLowerCase(Locale.ROOT))) {
                    throw LakeException.invalid("two columns are named " + column.name() + "; rename one with AS");
                }
                fields.add(Types.NestedField.optional(fields.size() + 1, column.name(), typeOf(column)));
            }
            table = Definition.unpartitioned(name, new Schema(fields));
            transaction.change(table).replaceAll();
        }

        @Override
        public void row(JsonNode values) {
            Row row = new Row(new Object[columns.size()]);
            for (int at = 0; at < columns.size(); at++) {
                try {
                    row.set(at, values.get(at).isNull() ? null : valueOf(columns.get(at), values.get(at)));
                } catch (RuntimeException outOfRange) {
                    throw LakeException.invalid(
                            "the column " + columns.get(at).name() + " has a value that a table cannot hold");
                }
            }
            transaction.add(requireNonNull(table), row);
        }

        private static Type typeOf(Column column) {
            return switch (column.kind()) {
                case BOOLEAN -> Types.BooleanType.get();
                case INTEGER -> Types.LongType.get();
                case DECIMAL -> Types.DecimalType.of(MAX_DIGITS, column.scale());
                case FLOAT -> Types.DoubleType.get();
                case TEXT, NESTED -> Types.StringType.get();
                case BYTES -> Types.BinaryType.get();
                case DATE -> Types.DateType.get();
                case TIMESTAMP -> Types.TimestampType.withZone();
            };
        }

        private static Object valueOf(Column column, JsonNode value) {
            return switch (column.kind()) {
                case BOOLEAN -> value.booleanValue();
                case INTEGER -> value.longValue();
                case DECIMAL -> new BigDecimal(value.asText()).setScale(column.scale());
                case FLOAT -> Double.parseDouble(value.asText());
                case TEXT -> value.asText();
                case NESTED -> value.toString();
                case BYTES -> ByteBuffer.wrap(Base64.getDecoder().decode(value.asText()));
                case DATE -> Math.toIntExact(LocalDate.parse(value.asText()).toEpochDay());
                case TIMESTAMP -> DateTimeUtil.microsFromInstant(Instant.parse(value.asText()));
            };
        }
    }
}
