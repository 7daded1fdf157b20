package dev.sq.internal.query;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.SortedMap;
import org.apache.iceberg.Schema;
import org.apache.iceberg.expressions.Expression;

/** The tables that one query may read, as they were at one moment. */
public interface Tables {
    /** Parquet files on this machine, which stay until this is closed. Their columns are matched by field id. */
    interface Files extends AutoCloseable {
        List<Path> paths();

        @Override
        void close();
    }

    /** By name, in lower case. */
    SortedMap<String, Schema> schemas();

    /** Returns at least the files that may have rows which pass {@code filter}. */
    Files open(String table, Expression filter) throws IOException;
}
